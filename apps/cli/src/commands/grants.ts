import {
  describeForeignMachines,
  type ForeignMachine,
  grant,
  type GrantChange,
  ungrant,
} from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag, withSet, withYes, type YesFlag } from '../define.ts';
import { withSession } from '../session.ts';
import { report } from '../terminal/output.ts';
import { confirmStep } from '../terminal/prompts.ts';

type GrantFlags = JsonFlag & YesFlag & SetFlags & { machine: string[] };

function defineGranting(program: Command, name: string, description: string): Command {
  const command = defineReporting(
    program,
    name,
    description,
    `${name} --machine web-1 web-2 --label API --env prod`,
  );
  return withYes(withSet(command)).requiredOption('--machine <names...>', 'one machine, or several');
}

function reportChange(flags: JsonFlag, change: GrantChange, changed: string, unchanged: string): void {
  report(
    flags,
    change,
    change.machines.map(
      (machine) => `${machine.name} ${machine.changed ? changed : unchanged} ${change.set}.`,
    ),
  );
}

export function addGrants(program: Command): void {
  defineGranting(program, 'grant', 'let machines read a set, now and after every push').action(
    async (flags: GrantFlags) => {
      const set = await selectSet(flags);
      const machines = flags.machine.map((name) => ({ name }));
      const approve = (foreign: ForeignMachine[]): Promise<void> =>
        confirmStep(flags, describeForeignMachines(set, foreign));
      reportChange(
        flags,
        await withSession((session) => grant(session, set, machines, approve)),
        'can now read',
        'could already read',
      );
    },
  );

  defineGranting(program, 'ungrant', 'stop machines from reading a set').action(async (flags: GrantFlags) => {
    const set = await selectSet(flags);
    const machines = flags.machine.map((name) => ({ name }));
    reportChange(
      flags,
      await withSession((session) => ungrant(session, set, machines)),
      'can no longer read',
      'had no grant of',
    );
  });
}
