import { openVersion } from '@sealpost/client';
import { runCommand } from '@sealpost/runner';
import { openSession } from '../session.ts';

/** The agent's runner, under a member's identity. */
export function startRun(argv: string[]): Promise<never> {
  return runCommand('sealpost', argv, (patience) => {
    const session = openSession(patience);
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
