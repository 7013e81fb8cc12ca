import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Ending } from '../signals/signals.ts';
import type { App } from './child.ts';

interface Process {
  pid: number;
  parent: number;
  /** Its start time, which tells it from a later process with the same id. */
  started: string;
}

function inspect(pid: number): Process | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, 'latin1');
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    return fields[0] === 'Z' ? undefined : { pid, parent: Number(fields[1]), started: fields[19] ?? '' };
  } catch {
    return undefined;
  }
}

function descendantsOf(pid: number | undefined): Process[] {
  if (process.platform !== 'linux') return [];
  const all = readdirSync('/proc').flatMap((name) =>
    /^\d+$/.test(name) ? (inspect(Number(name)) ?? []) : [],
  );
  const found = all.filter(({ parent }) => parent === pid);
  for (const one of found) found.push(...all.filter(({ parent }) => parent === one.pid));
  return found;
}

function signalAll(processes: Process[], signal: NodeJS.Signals): void {
  for (const { pid } of processes) {
    try {
      process.kill(pid, signal);
    } catch {
      // It ended just now, or is not ours to end.
    }
  }
}

/** Stops the app, and whatever it started and left behind: `sh -c` and `npm start` pass no signal on. */
export async function stopWithDescendants(app: App, graceMs: number): Promise<Ending> {
  const deadline = performance.now() + graceMs;
  const descendants = descendantsOf(app.pid);
  const left = (): Process[] => descendants.filter(({ pid, started }) => inspect(pid)?.started === started);
  const ending = await app.stop(graceMs);
  signalAll(left(), 'SIGTERM');
  while (left().length > 0 && performance.now() < deadline + 1000) {
    if (performance.now() >= deadline) signalAll(left(), 'SIGKILL');
    await sleep(10);
  }
  return ending;
}
