import { closeSync, openSync, rmSync, statSync } from 'node:fs';
import { hasCode } from '@sealpost/protocol';
import { backOff } from '../transport/backoff.ts';

/** A holder only reads and writes one file, so a lock this old was left by a killed process. */
const ABANDONED_MS = 10_000;

function tryLock(path: string): boolean {
  try {
    closeSync(openSync(path, 'wx', 0o600));
    return true;
  } catch (error) {
    if (!hasCode(error, 'EEXIST')) throw error;
    const held = statSync(path, { throwIfNoEntry: false });
    if (held && Math.abs(Date.now() - held.mtimeMs) > ABANDONED_MS) rmSync(path, { force: true });
    return false;
  }
}

/** Runs `work`, which must not be asynchronous, while no other process holds the lock at `path`. */
export async function withLock<T>(path: string, work: () => T): Promise<T> {
  for (let attempt = 0; !tryLock(path); attempt++) await backOff(attempt, 4, 100);
  try {
    return work();
  } finally {
    rmSync(path, { force: true });
  }
}
