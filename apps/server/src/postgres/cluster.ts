import { spawnSync } from 'node:child_process';
import {
  existsSync,
  lchownSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SealpostError } from '@sealpost/protocol';
import type { Account, Binaries } from './binaries.ts';
import { type HeldFolder, isListening } from './folder.ts';

const MAJOR_VERSION = '18';
export const SOCKET = '.s.PGSQL.5432';
export const SUPERUSER = 'sealpost';

const AS_ROOT = process.getuid?.() === 0;
/** Postgres refuses to run as root. This id has no account, so no app shares it and none has to be made. */
export const RUNS_AS: Account | undefined = AS_ROOT ? { uid: 60_843, gid: 60_843 } : undefined;
/** initdb insists on a real account; every Unix has `daemon`. */
const CREATES_AS: Account | undefined = AS_ROOT ? { uid: 1, gid: 1 } : undefined;

function handOver(path: string, { uid, gid }: Account): void {
  for (const item of readdirSync(path, { withFileTypes: true })) {
    if (item.isDirectory()) handOver(join(path, item.name), { uid, gid });
    else lchownSync(join(path, item.name), uid, gid);
  }
  lchownSync(path, uid, gid);
}

/** Made under another name first, so that a start killed half way leaves nothing that looks finished. */
function create(folder: HeldFolder, binaries: Binaries): void {
  for (const name of readdirSync(folder.path).filter((item) => item.startsWith('new-'))) {
    rmSync(join(folder.path, name), { recursive: true, force: true, maxRetries: 5 });
  }
  const draft = `new-${Date.now()}`;
  if (CREATES_AS) lchownSync(folder.path, CREATES_AS.uid, CREATES_AS.gid);
  const args = [
    '-D',
    join(folder.inChild, draft),
    '-U',
    SUPERUSER,
    '--auth-local=trust',
    '--auth-host=reject',
    '-E',
    'UTF8',
    '--no-locale',
  ];
  const { status, stderr } = spawnSync(binaries.path('initdb'), args, {
    ...CREATES_AS,
    cwd: '/',
    env: {},
    stdio: ['ignore', 'ignore', 'pipe', folder.descriptor],
  });
  if (status !== 0) {
    const message = `cannot create a database in ${folder.path}: ${String(stderr).split('\n')[0] ?? ''}`;
    throw new SealpostError('postgres_failed', message, 'check the free space, or choose another --data-dir');
  }
  renameSync(join(folder.path, draft), join(folder.path, 'data'));
}

export function prepareCluster(folder: HeldFolder, binaries: Binaries): void {
  const data = join(folder.path, 'data');
  if (!existsSync(data)) create(folder, binaries);
  if (RUNS_AS && statSync(folder.path).uid !== RUNS_AS.uid) handOver(folder.path, RUNS_AS);
  const version = readFileSync(join(data, 'PG_VERSION'), 'utf8').trim();
  if (version === MAJOR_VERSION) return;
  const hint = 'take a backup with the release that made it, and restore that into a new --data-dir';
  throw new SealpostError(
    'postgres_version',
    `${data} is of Postgres ${version}, and this release embeds ${MAJOR_VERSION}`,
    hint,
  );
}

/** A process id may have been used again since it was written down; Postgres works in its data folder. */
async function isOurPostgres(folder: HeldFolder, pid: number): Promise<boolean> {
  try {
    return readlinkSync(`/proc/${pid}/cwd`) === realpathSync(join(folder.path, 'data'));
  } catch {
    return isListening(join(folder.here, SOCKET));
  }
}

/** Stops the Postgres that a killed server left running, and clears its lock files. The caller holds the folder's claim. */
export async function clearLeftovers(folder: HeldFolder): Promise<void> {
  const pidFile = join(folder.path, 'data', 'postmaster.pid');
  const pid = existsSync(pidFile) ? Number.parseInt(readFileSync(pidFile, 'utf8')) : NaN;
  if (pid > 1 && pid !== process.pid && (await isOurPostgres(folder, pid))) {
    process.kill(pid, 'SIGINT');
    for (let waited = 0; existsSync(pidFile); waited += 50) {
      if (waited > 60_000)
        throw new SealpostError(
          'postgres_failed',
          `an earlier Postgres (process ${pid}) does not stop`,
          'stop it, and start again',
        );
      if (process.platform === 'linux' && waited > 5000 && !existsSync(`/proc/${pid}/cwd`)) break;
      await sleep(50);
    }
  }
  for (const path of [pidFile, join(folder.path, `${SOCKET}.lock`)]) rmSync(path, { force: true });
}
