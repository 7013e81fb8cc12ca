import { type AuditVerdict, verifyAudit } from '@sealpost/client';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag } from '../../define.ts';
import { withSession } from '../../session.ts';
import { report, warn } from '../../terminal/output.ts';
import { count } from '../../terminal/style.ts';

function range(first: number, last: number): string {
  return first === last ? `row ${first}` : `rows ${first} to ${last}`;
}

function sinceLastCheck({ checkedBefore, prunedThrough }: AuditVerdict): string {
  if (checkedBefore === null)
    return 'No earlier check from here covers these rows. Later ones will notice if they are rewritten.';
  return checkedBefore === prunedThrough
    ? `It goes on from row ${checkedBefore}, where the last check ended.`
    : `Unchanged since the last check: ${range(prunedThrough + 1, checkedBefore)}.`;
}

export function addVerify(audit: Command): void {
  defineReporting(audit, 'verify', 'check that no row has been edited or deleted', 'audit verify').action(
    async (flags: JsonFlag) => {
      const verdict = await withSession(verifyAudit, 'Checking the audit log');
      const { rows, lastId, prunedThrough, lostCheck } = verdict;
      report(flags, verdict, [
        `The chain holds: ${range(prunedThrough + 1, lastId)} (${count(rows, 'row')}).`,
        sinceLastCheck(verdict),
        ...(prunedThrough > 0
          ? [`Not checked: ${range(1, prunedThrough)}, which the server says that retention has dropped.`]
          : []),
      ]);
      if (lostCheck !== undefined)
        warn(
          `the last check here ended at row ${lostCheck}, and ${range(lostCheck + 1, prunedThrough)} went before any check saw ${lostCheck + 1 === prunedThrough ? 'it' : 'them'}; if that was sooner than the server's --audit-days, find out who can write to its database`,
        );
    },
  );
}
