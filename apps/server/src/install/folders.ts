import { chmodSync, chownSync, existsSync, mkdirSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Account } from '../platform/database/embedded/binaries.ts';
import { claimFolder } from '../platform/database/embedded/claim.ts';
import { folderInUse } from '../platform/database/embedded/embedded.ts';
import { HeldFolder } from '../platform/database/embedded/folder.ts';
import { clearLeftovers } from '../platform/database/embedded/leftovers.ts';
import { handOver, ownerOfData } from '../platform/database/embedded/owner.ts';
import { checkMay } from './account.ts';

/** A folder that holds other things keeps its owner, and must let the service write as it is. */
function prepare(path: string, flag: string, { uid, gid }: Account, isOurs: RegExp): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  if (readdirSync(path).every((name) => name === 'lost+found' || isOurs.test(name))) {
    chownSync(path, uid, gid);
    chmodSync(path, 0o700);
  }
  checkMay('write in', path, `allow that, or name a new folder with ${flag}`);
}

function prepareParent(path: string, flag: string): void {
  mkdirSync(dirname(path), { recursive: true });
  checkMay('enter', dirname(path), `choose another ${flag}, and move there what the folder holds`);
}

export function prepareBackupFolder(path: string, account: Account): void {
  prepareParent(path, '--backup-dir');
  prepare(path, '--backup-dir', account, /^(sealpost|before-install)-.*\.backup$/);
}

/** Takes over a database that was started by hand, unless it is in use. */
export async function prepareDataFolder(path: string, account: Account): Promise<void> {
  prepareParent(path, '--data-dir');
  const prepareOwn = (): void => prepare(path, '--data-dir', account, /^postgres$/);
  if (!existsSync(join(path, 'postgres'))) return prepareOwn();
  const folder = new HeldFolder(join(path, 'postgres'));
  let release: (() => void) | undefined;
  try {
    if (ownerOfData(folder)?.uid === account.uid) return prepareOwn();
    release = await claimFolder(folder);
    if (!release) throw folderInUse(path);
    await clearLeftovers(folder);
    prepareOwn();
    handOver(folder, account);
  } finally {
    release?.();
    folder.close();
  }
}
