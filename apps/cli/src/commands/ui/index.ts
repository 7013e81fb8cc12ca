import { parseDuration, UsageError } from '@sealpost/protocol';
import type { Command } from 'commander';
import { define } from '../../define.ts';

export function addUi(program: Command): void {
  define(program, 'ui', 'see and manage secrets, machines and people in your browser', 'ui', 'ui --no-open')
    .option('--no-open', 'print the link, and start no browser')
    .option('--lock-after <time>', 'lock the page after this long without input', '15m')
    .action(async ({ open, lockAfter }: { open: boolean; lockAfter: string }) => {
      const idleMs = parseDuration('--lock-after', lockAfter);
      if (idleMs < 1000) throw new UsageError('--lock-after takes a second or more', 'write it like 15m');
      const { runDashboard } = await import('./dashboard.ts');
      await runDashboard({ open, idleMs });
    });
}
