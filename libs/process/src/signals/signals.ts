export type Ending = { status: number } | { signal: NodeJS.Signals };

export const RELAYED = [
  'SIGTERM',
  'SIGINT',
  'SIGHUP',
  'SIGQUIT',
  'SIGUSR1',
  'SIGUSR2',
  'SIGWINCH',
  'SIGALRM',
] as const;
const CAUGHT_ON_WINDOWS = ['SIGINT', 'SIGBREAK', 'SIGHUP'] as const;

/** Dying of one of these would write this process's memory, whatever it holds, to a core file. */
const DUMPS_CORE = /^SIG(QUIT|ILL|TRAP|ABRT|IOT|BUS|FPE|SEGV|SYS|XCPU|XFSZ|EMT)$/;

const ignore = (): void => undefined;

/** Node answers SIGUSR1 by opening a debugger port to every local user. Call this before reading a key. */
export function keepInspectorClosed(): void {
  if (process.platform === 'win32' || process.listeners('SIGUSR1').includes(ignore)) return;
  process.on('SIGUSR1', ignore);
}

/** From now on, signals meant for the app go to `listener` and do not end this process. */
export function catchSignals(listener: (signal: NodeJS.Signals) => void): void {
  for (const signal of process.platform === 'win32' ? CAUGHT_ON_WINDOWS : RELAYED) {
    process.on(signal, () => listener(signal));
  }
}

/** Ends this process as the app ended. Clean up first: death by a signal runs no exit handler. */
export function endAs(ending: Ending): never {
  if ('status' in ending) process.exit(ending.status);
  const { signal } = ending;
  if (process.platform !== 'win32' && !DUMPS_CORE.test(signal)) {
    // Taking away the last listener restores the default action, even where Node began with another.
    if (signal !== 'SIGKILL') process.on(signal, ignore).removeAllListeners(signal);
    process.kill(process.pid, signal);
  }
  // PID 1 also gets here, as it cannot kill itself.
  process.exit(128 + process.getBuiltinModule('node:os').constants.signals[signal]);
}

/** The kernel spares PID 1 every signal that it does not handle, so a wait for the server needs handlers to end. */
export async function whileStoppable<T>(work: Promise<T>): Promise<T> {
  if (process.pid !== 1) return work;
  const stop = (signal: NodeJS.Signals): never => endAs({ signal });
  process.on('SIGTERM', stop).on('SIGINT', stop);
  return work.finally(() => process.off('SIGTERM', stop).off('SIGINT', stop));
}
