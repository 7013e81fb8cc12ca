import type { MachineSummary } from '@sealpost/protocol';
import { endMachine, findMachine, listMachines, machineExposure } from '@sealpost/client';
import type { Command } from 'commander';
import { define, defineReporting, type JsonFlag, withYes, type YesFlag } from '../define.ts';
import { type ReferenceFlags, referenceFrom, withReference } from '../reference.ts';
import { withSession } from '../session.ts';
import { print, report, reportList } from '../terminal/output.ts';
import { confirmStep } from '../terminal/prompts.ts';
import { ago, paint, short, type Tone } from '../terminal/style.ts';
import { exposureLines } from './exposure.ts';
import { addCreate } from './machine-create.ts';

const TONES: Record<MachineSummary['status'], Tone> = {
  active: 'green',
  enrolled: 'green',
  waiting: 'yellow',
  expired: 'dim',
  revoked: 'red',
};

function describeGrant({ set, currentVersion, fetchedVersion }: MachineSummary['sets'][number]): string {
  if (fetchedVersion === currentVersion) return `${set} v${currentVersion}`;
  return paint(
    'yellow',
    `${set} ${fetchedVersion === null ? 'not fetched' : `v${fetchedVersion}`} (current v${currentVersion})`,
  );
}

function addList(machine: Command): void {
  defineReporting(machine, 'list', 'list the machines, and what each last fetched', 'machine list').action(
    (flags: JsonFlag) =>
      withSession(async (session) => {
        reportList(
          flags,
          await listMachines(session, await session.catchUp()),
          {
            NAME: ({ name }) => name,
            ID: ({ id }) => short(id),
            STATUS: ({ status }) => paint(TONES[status], status),
            'LAST SEEN': ({ lastSeenAt }) => ago(lastSeenAt),
            RELEASE: ({ release }) => release ?? '-',
            SETS: ({ sets }) => sets.map(describeGrant).join(', ') || '-',
          },
          'No machines yet. Add one: sealpost machine create --name web-1',
        );
      }),
  );
}

function addEnding(machine: Command, kind: 'revoke' | 'delete', description: string): void {
  withYes(
    withReference(defineReporting(machine, kind, description, `machine ${kind} --name web-1`), 'machine'),
  ).action((flags: JsonFlag & YesFlag & ReferenceFlags) => {
    const reference = referenceFrom(flags);
    return withSession(async (session) => {
      const view = await session.catchUp();
      const { id, name } = findMachine(view, reference);
      await confirmStep(flags, `this will ${kind} ${name} for good: it gets no more secrets`);
      const ended = await endMachine(session, { id }, kind);
      if (!flags.json) print([`${kind === 'revoke' ? 'Revoked' : 'Deleted'} ${name}.`]);
      const couldRead = await machineExposure(session, view, ended);
      report(flags, { id, name, couldRead }, exposureLines(name, couldRead));
    });
  });
}

export function addMachine(program: Command): void {
  const machine = define(
    program,
    'machine',
    'create, list and revoke machines',
    'machine create --name web-1',
  );
  addCreate(machine);
  addList(machine);
  addEnding(machine, 'revoke', 'shut a machine out, and keep it in the list');
  addEnding(machine, 'delete', 'shut a machine out, and drop it from the list');
}
