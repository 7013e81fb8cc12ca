import { openVersion } from '@sealpost/client';
import { runCommand, runHelp } from '@sealpost/runner';
import type { Command } from 'commander';
import { openSession } from '../session.ts';

/** The agent's runner, under a member's identity. */
export function startRun(argv: string[]): Promise<never> {
  return runCommand('sealpost', argv, async (patience) => {
    const session = await openSession(patience);
    return {
      async fetch(sets) {
        const view = await session.catchUp();
        const opened = [];
        for (const set of sets) opened.push(await openVersion(session, view, set));
        return opened;
      },
      close: () => session.close(),
    };
  });
}

/** Only for the help: `run` is started before commander sees it. */
export function addRun(program: Command): void {
  program
    .command('run')
    .description('start a command with secrets in its environment')
    .configureHelp({ formatHelp: () => runHelp('sealpost') });
}
