import { relocateMember, relocationNotes } from '@sealpost/client';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag, withYes, type YesFlag } from '../define.ts';
import { withSession } from '../session.ts';
import { notice, report } from '../terminal/output.ts';
import { confirmStep } from '../terminal/prompts.ts';

export type DestinationFlags = JsonFlag & YesFlag & { pin?: string };

export function withDestination(command: Command): Command {
  return withYes(
    command
      .argument('<url>', "the server's new address")
      .option('--pin <hex>', "the server's TLS key, as its log names it"),
  );
}

export function approving(flags: YesFlag): (finding: string) => Promise<void> {
  return (finding) => (flags.yes ? Promise.resolve(notice(`${finding}.`)) : confirmStep(flags, finding));
}

export function describeAddress({ server, pin }: { server: string; pin: string | null }): string {
  return `${server}, with ${pin ? `pin ${pin}` : 'no pin'}`;
}

export function addRelocate(program: Command): void {
  withDestination(
    defineReporting(
      program,
      'relocate',
      "store a new address or TLS key for the team's server",
      'relocate https://secrets.example.com',
    ),
  ).action(async (url: string, flags: DestinationFlags) => {
    const moved = await withSession((session) =>
      relocateMember(session, { url, pin: flags.pin, approve: approving(flags) }),
    );
    report(flags, moved, [`This computer and its new tokens now use ${describeAddress(moved)}.`]);
    notice(relocationNotes(moved));
  });
}
