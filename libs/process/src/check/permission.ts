import { accessSync, constants, type Stats, statSync } from 'node:fs';
import { hasCode, systemCode } from '@sealpost/protocol/errors';
import type { TargetUser } from '../start/user.ts';

export interface Problem {
  /** Completes a sentence about the file. */
  cause: string;
  hint: string;
  missing?: true;
}

/** Why the file may not be executed. With a `user`, call it inside `asUser`. */
export function permissionProblem(file: string, user?: TargetUser): Problem | undefined {
  const who = user?.name ?? 'this user';
  let stats: Stats;
  try {
    stats = statSync(file);
  } catch (error) {
    if (hasCode(error, 'ENOENT', 'ENOTDIR')) {
      return { cause: 'does not exist', hint: 'install it, or use a build for this system', missing: true };
    }
    const cause = `is out of reach for ${who} (${systemCode(error)})`;
    return { cause, hint: 'check the folders and links on its path' };
  }
  if (!stats.isFile()) {
    return { cause: stats.isDirectory() ? 'is a folder' : 'is not a regular file', hint: 'name a program' };
  }
  // access(2) answers for the real user, who is still root inside `asUser`.
  if ((!user || modeAllows(stats, user)) && systemAllows(file)) return undefined;
  if ((stats.mode & 0o111) === 0o111) {
    const cause = 'is on a noexec mount, or barred by an access rule';
    return { cause, hint: 'move it to a file system that allows programs' };
  }
  return { cause: `has no execute permission for ${who}`, hint: 'allow it with chmod +x' };
}

function modeAllows({ mode, uid, gid }: Stats, user: TargetUser): boolean {
  if (user.uid === 0) return true;
  const bit = uid === user.uid ? 0o100 : user.groups.includes(gid) ? 0o010 : 0o001;
  return (mode & bit) !== 0;
}

function systemAllows(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}
