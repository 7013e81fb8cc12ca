import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import {
  existsSync,
  fsyncSync,
  fchownSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
} from 'node:fs';
import { join } from 'node:path';
import { SealpostError } from '@sealpost/protocol';
import type { Account, Binaries } from './binaries.ts';
import type { HeldFolder } from './folder.ts';
import { CREATES_AS, handOver } from './owner.ts';

const MAJOR_VERSION = '18';
export const SUPERUSER = 'sealpost';

/** Made under another name first, so that a start killed half way leaves nothing that looks finished. */
function create(folder: HeldFolder, binaries: Binaries): void {
  for (const name of readdirSync(folder.path).filter((item) => item.startsWith('new-'))) {
    // The initdb of the killed start may still be writing there, so the draft loses its name first.
    const abandoned = join(folder.path, `new-${randomUUID()}`);
    renameSync(join(folder.path, name), abandoned);
    rmSync(abandoned, { recursive: true, force: true, maxRetries: 5 });
  }
  const draft = `new-${randomUUID()}`;
  if (CREATES_AS) fchownSync(folder.descriptor, CREATES_AS.uid, CREATES_AS.gid);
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
  // Or a power cut could turn a database in use back into a draft.
  fsyncSync(folder.descriptor);
}

function checkVersion(data: string): void {
  const file = join(data, 'PG_VERSION');
  if (!existsSync(file)) {
    const hint = 'restore a backup into a new --data-dir';
    throw new SealpostError('data_dir_unfit', `${data} is not a whole database: it has no PG_VERSION`, hint);
  }
  const version = readFileSync(file, 'utf8').trim();
  if (version === MAJOR_VERSION) return;
  const message = `${data} is of Postgres ${version}, and this release embeds ${MAJOR_VERSION}`;
  const hint = 'take a backup with the release that made it, and restore that into a new --data-dir';
  throw new SealpostError('postgres_version', message, hint);
}

export function prepareCluster(folder: HeldFolder, binaries: Binaries, account: Account | undefined): void {
  const data = join(folder.path, 'data');
  if (!existsSync(data)) create(folder, binaries);
  checkVersion(data);
  if (account && [folder.path, data].some((path) => statSync(path).uid !== account.uid))
    handOver(folder, account);
}
