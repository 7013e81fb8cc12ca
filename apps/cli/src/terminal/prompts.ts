import { SealpostError } from '@sealpost/protocol';
import type { YesFlag } from '../define.ts';

export function canPrompt(): boolean {
  return process.stdin.isTTY && process.stderr.isTTY;
}

/** Returns only on a yes. Without a terminal nothing prompts, and it takes `--yes`. */
export async function confirmStep(flags: YesFlag, consequence: string): Promise<void> {
  if (flags.yes) return;
  if (!canPrompt()) throw new SealpostError('confirmation_needed', consequence, 'pass --yes to go ahead');
  const { confirm } = await import('@clack/prompts');
  const answer = await confirm({
    message: `${consequence}. Go ahead?`,
    initialValue: false,
    output: process.stderr,
  });
  if (answer !== true) throw new SealpostError('cancelled', 'cancelled', 'nothing was changed');
}
