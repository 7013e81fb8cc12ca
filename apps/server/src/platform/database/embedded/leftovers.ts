import { existsSync, readFileSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SealpostError, systemCode } from '@sealpost/protocol';
import { isListening } from './claim.ts';
import type { HeldFolder } from './folder.ts';

const SOCKET = '.s.PGSQL.5432';
const PATIENCE_MS = 60_000;

/** A process id may have been used again since it was written down; Postgres works in its data folder. */
async function isOurPostgres(folder: HeldFolder, pid: number): Promise<boolean> {
  try {
    if (readFileSync(`/proc/${pid}/comm`, 'utf8') !== 'postgres\n') return false;
    return readlinkSync(`/proc/${pid}/cwd`) === realpathSync(join(folder.path, 'data'));
  } catch (error) {
    if (process.platform === 'linux' && systemCode(error) !== 'EACCES') return false;
    // Without /proc, or as a container's root, which may not look: whoever listens here wrote the pid file.
    return isListening(join(folder.here, SOCKET));
  }
}

function recordedPid(pidFile: string): number {
  try {
    return Number.parseInt(readFileSync(pidFile, 'utf8'));
  } catch {
    return NaN;
  }
}

function signalled(pid: number, signal: 'SIGINT' | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch (error) {
    if (systemCode(error) === 'ESRCH') return false;
    throw error;
  }
}

/** Stops the Postgres that a killed server left running, and clears its lock files. The caller holds the folder's claim. */
export async function clearLeftovers(folder: HeldFolder): Promise<void> {
  const pidFile = join(folder.path, 'data', 'postmaster.pid');
  const pid = recordedPid(pidFile);
  if (pid > 1 && (await isOurPostgres(folder, pid)) && signalled(pid, 'SIGINT')) {
    for (let waited = 0; existsSync(pidFile) && signalled(pid, 0); waited += 50) {
      if (waited > PATIENCE_MS) {
        const message = `an earlier Postgres (process ${pid}) does not stop`;
        throw new SealpostError('postgres_failed', message, 'stop it, and start again');
      }
      await sleep(50);
    }
  }
  for (const path of [pidFile, join(folder.path, `${SOCKET}.lock`)]) rmSync(path, { force: true });
}
