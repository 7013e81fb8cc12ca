import { currentVersionOf, deleteSet, scopeToWrite } from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag, withSet, withYes, type YesFlag } from '../../define.ts';
import { withSession } from '../../session.ts';
import { report } from '../../terminal/output.ts';
import { confirmStep } from '../../terminal/prompts.ts';
import { count } from '../../terminal/style.ts';

export function addDelete(secrets: Command): void {
  const command = defineReporting(
    secrets,
    'delete',
    'delete a set with all its versions and grants',
    'secrets delete --label API --env staging',
  );
  withYes(withSet(command)).action(async (flags: JsonFlag & SetFlags & YesFlag) => {
    const set = await selectSet(flags);
    await withSession(async (session) => {
      const view = await session.catchUp(scopeToWrite(set));
      currentVersionOf(view, view.set(set));
      const granted = count(view.set(set).grantedMachines().length, 'machine');
      await confirmStep(
        flags,
        `this will delete every version of ${set} for good, and take it from ${granted}`,
      );
      report(flags, { set, machines: await deleteSet(session, set) }, [`Deleted ${set}.`]);
    });
  });
}
