import { checkMayWrite, listVersions, prunable, prune, rollBack } from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import type { Command } from 'commander';
import {
  defineReporting,
  type JsonFlag,
  positiveInteger,
  withSet,
  withYes,
  type YesFlag,
} from '../../define.ts';
import { withSession } from '../../session.ts';
import { report, reportList } from '../../terminal/output.ts';
import { confirmStep } from '../../terminal/prompts.ts';
import { ago, count, paint } from '../../terminal/style.ts';
import { reportPublished } from './published.ts';

type Flags = JsonFlag & SetFlags & YesFlag;

export function addHistory(secrets: Command): void {
  withSet(
    defineReporting(secrets, 'history', "list a set's versions, newest first", 'secrets history'),
  ).action(async (flags: Flags) => {
    const set = await selectSet(flags);
    reportList(
      flags,
      await withSession(async (session) => listVersions(await session.catchUp([set]), set)),
      {
        VERSION: ({ version }) => String(version),
        WHEN: ({ createdAt }) => ago(createdAt),
        BY: ({ createdBy }) => createdBy,
        STATUS: ({ status }) =>
          status === 'kept' ? '' : paint(status === 'current' ? 'green' : 'dim', status),
      },
      '',
    );
  });

  withYes(
    withSet(
      defineReporting(
        secrets,
        'rollback',
        "publish an earlier version's values as a new version",
        'secrets rollback --to 3',
      ),
    ),
  )
    .requiredOption('--to <version>', 'the version to go back to', positiveInteger)
    .action(async (flags: Flags & { to: number }) => {
      const set = await selectSet(flags);
      reportPublished(flags, await withSession((session) => rollBack(session, set, flags.to)));
    });

  withYes(
    withSet(
      defineReporting(
        secrets,
        'prune',
        'drop the content of old versions for good',
        'secrets prune --keep 10',
      ),
    ),
  )
    .requiredOption('--keep <versions>', 'how many of the newest to keep', positiveInteger)
    .action(async (flags: Flags & { keep: number }) => {
      const set = await selectSet(flags);
      await withSession(async (session) => {
        const view = await session.catchUp([set]);
        const pruned = prunable(view, set, flags.keep);
        checkMayWrite(view, set);
        const [last] = pruned;
        if (last !== undefined) {
          await confirmStep(
            flags,
            `this will drop ${count(pruned.length, 'version')} of ${set}, up to version ${last}, for good`,
          );
          await prune(session, set, last);
        }
        report(flags, { set, pruned }, [
          last === undefined
            ? 'There is nothing to prune.'
            : `Pruned ${count(pruned.length, 'version')} of ${set}.`,
        ]);
      });
    });
}
