import { acceptRestore, type Losses, waiveWithdrawal } from '@sealpost/client';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag, withYes, type YesFlag } from '../../define.ts';
import { withSession } from '../../session.ts';
import { notice, report } from '../../terminal/output.ts';
import { confirmStep } from '../../terminal/prompts.ts';
import { count } from '../../terminal/style.ts';

function describeLosses({ sets, invites, machines, unsent }: Losses): string[] {
  const lines = [
    ...sets.map(({ set, lostVersions, fallback }) => {
      const remedy =
        fallback === null
          ? 'none that you can open is left, so push it with --force'
          : `the values of version ${fallback} come back as a new version`;
      return `${set} has lost ${lostVersions.length === 1 ? 'version' : 'versions'} ${lostVersions.join(', ')}; ${remedy}.`;
    }),
    ...(unsent.entries > 0
      ? [
          `This computer cannot send back ${unsent.entries} of the entries that it has seen, as it never fetched all that they rest on. Another admin's may lose less.`,
        ]
      : []),
    ...(unsent.withdrawals.length > 0
      ? [`This undoes the following, until you repeat each: ${unsent.withdrawals.join(', ')}.`]
      : []),
    ...(invites > 0 ? [`${count(invites, 'open invite')} will be cancelled.`] : []),
    ...(machines.length > 0
      ? [`These machines have no grant yet, and must be created again: ${machines.join(', ')}.`]
      : []),
  ];
  return [
    ...(lines.length > 0 ? lines : ['Nothing that this computer knew of is lost.']),
    'Whatever others did after its last command cannot be listed here.',
  ];
}

export function addRestore(admin: Command): void {
  withYes(
    defineReporting(
      admin,
      'accept-restore',
      'let clients go on from a restored backup',
      'admin accept-restore',
    ),
  )
    .option('--force', 'sign a restore though the server awaits none')
    .action(async (flags: JsonFlag & YesFlag & { force?: boolean }) => {
      let told: string[] = [];
      const approve = (losses: Losses): Promise<void> => {
        notice((told = describeLosses(losses)));
        return confirmStep(
          flags,
          'this will tell every client to go on from here; do it only if you know that a backup was restored',
        );
      };
      const losses = await withSession(
        (session) => acceptRestore(session, { force: flags.force ?? false, approve }),
        'Sending back what this computer holds',
      );
      // Publishing what is left of a set can still fail.
      notice(describeLosses(losses).filter((line) => !told.includes(line)));
      report(flags, losses, ['Accepted the restore. The server takes changes again.']);
    });

  withYes(
    defineReporting(admin, 'waive', 'let access stand that a restore gave back', 'admin waive --name bob'),
  )
    .requiredOption('--name <name>', 'the member or machine')
    .action(async (flags: JsonFlag & YesFlag & { name: string }) => {
      await confirmStep(
        flags,
        `this will tell every client to trust ${flags.name} again, though access was withdrawn before the restore`,
      );
      const keys = await withSession((session) => waiveWithdrawal(session, flags.name));
      report(flags, { name: flags.name, keys }, [
        `Clients now take the access of ${flags.name} as it stands.`,
      ]);
    });
}
