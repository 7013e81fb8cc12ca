import { printable } from '@sealpost/protocol';

const FRAMES = '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏';
const QUIET_MS = 400;

let active: { timer: NodeJS.Timeout; shown: boolean } | undefined;

/** Whatever writes to the terminal calls this first. */
export function endProgress(): void {
  if (active?.shown) process.stderr.write('\r\x1b[K');
  clearInterval(active?.timer);
  active = undefined;
}

/** On a terminal, shows `text` if the work is slow, until it ends or something else is written. */
export async function withProgress<T>(text: string, work: Promise<T>): Promise<T> {
  endProgress();
  if (!process.stderr.isTTY || process.env.TERM === 'dumb') return work;
  const start = Date.now();
  const draw = (): void => {
    const elapsed = Date.now() - start;
    if (elapsed < QUIET_MS) return;
    progress.shown = true;
    const line = `${FRAMES.charAt(Math.floor(elapsed / 80) % FRAMES.length)} ${printable(text)}`;
    process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
  };
  const progress = { timer: setInterval(draw, 80).unref(), shown: false };
  active = progress;
  return work.finally(endProgress);
}
