import { fchownSync, lchownSync, readdirSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Account } from './binaries.ts';
import type { HeldFolder } from './folder.ts';

const AS_ROOT = process.getuid?.() === 0;
/** Postgres refuses to run as root. This id has no account, so no app shares it and none has to be made. */
const NAMELESS: Account = { uid: 60_843, gid: 60_843 };
/** initdb insists on a real account; every Unix has `daemon`. */
export const CREATES_AS: Account | undefined = AS_ROOT ? { uid: 1, gid: 1 } : undefined;

/** Undefined while there is no database. */
export function ownerOfData(folder: HeldFolder): Account | undefined {
  const found = statSync(join(folder.here, 'data'), { throwIfNoEntry: false });
  return found && { uid: found.uid, gid: found.gid };
}

/**
 * Whom root runs Postgres as: the user whose data it is, or whose folder a new database goes into,
 * so that this user's next start still works. Undefined for anyone but root.
 */
export function accountFor(folder: HeldFolder): Account | undefined {
  if (!AS_ROOT) return undefined;
  const { uid, gid } = ownerOfData(folder) ?? statSync(dirname(folder.path));
  return uid === 0 || uid === CREATES_AS?.uid ? NAMELESS : { uid, gid };
}

/** Goes by the descriptor, and from the inside out, so that the new owner cannot steer it elsewhere. */
export function handOver(folder: HeldFolder, { uid, gid }: Account): void {
  const handOverContents = (path: string): void => {
    for (const item of readdirSync(path, { withFileTypes: true })) {
      if (item.isDirectory()) handOverContents(join(path, item.name));
      lchownSync(join(path, item.name), uid, gid);
    }
  };
  handOverContents(folder.here);
  fchownSync(folder.descriptor, uid, gid);
}
