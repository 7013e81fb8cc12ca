import { tellOnStderr } from '@sealpost/process';
import type { Command } from 'commander';
import { define } from '../define.ts';
import { openSession } from '../session.ts';

export function addMcp(program: Command): void {
  define(program, 'mcp', 'serve tools that never show a value to an AI agent, over stdio', 'mcp').action(
    async () => {
      const { serveMcp } = await import('@sealpost/mcp');
      const { openInBrowser, removeLauncher } = await import('../terminal/browser.ts');
      const session = await openSession();
      const { folder } = session.home;
      process.stdin.once('end', () => process.exit(0));
      serveMcp(session, {
        version: SEALPOST_VERSION,
        browser: {
          open: (link, onFailure) => openInBrowser(folder, link, onFailure),
          clearUp: () => removeLauncher(folder),
        },
        tell: tellOnStderr('sealpost'),
      });
    },
  );
}
