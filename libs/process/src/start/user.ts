import type { UserInfo } from 'node:os';
import { hasCode, SealpostError, systemCode } from '@sealpost/protocol/errors';

export interface TargetUser {
  readonly name: string;
  readonly home: string;
  readonly uid: number;
  readonly gid: number;
  /** Every group of the user's, `gid` included. */
  readonly groups: readonly number[];
}

/** The calls that Windows lacks; `resolveUser` turns it away before any is made. */
const posix = process as Required<NodeJS.Process> & { initgroups(user: string, group: number): void };

/** Looks up `user` or `user:group`. Returns nothing when an ordinary user names themselves. */
export function resolveUser(spec: string): TargetUser | undefined {
  if (process.platform === 'win32') {
    throw new SealpostError('user_unsupported', '--user does not work on Windows', 'run as that user');
  }
  const [, user, group] = /^([^:]+)(?::([^:]+))?$/.exec(spec) ?? [];
  if (user === undefined) throw unknown('user', `'${spec}'`);
  if (posix.geteuid() !== 0) {
    const isSelf = idOf(user) === posix.geteuid() || user === currentAccount()?.username;
    if (isSelf && (group === undefined || idOf(group) === posix.getegid())) return undefined;
    throw new SealpostError('not_root', `only root can run a command as ${spec}`, 'use sudo, or drop --user');
  }
  const { uid, account } = lookUp('user', user, (id) => {
    posix.seteuid(id);
    return { uid: posix.geteuid(), account: currentAccount() };
  });
  const identity = { uid, name: account?.username ?? user, home: account?.homedir ?? '/' };
  if (group !== undefined) {
    const gid = lookUp('group', group, (id) => {
      posix.setegid(id);
      return posix.getegid();
    });
    return { ...identity, gid, groups: [gid] };
  }
  if (!account) {
    const message = `uid ${user} has no account, so its group is not known`;
    throw new SealpostError('unknown_user', message, `name one, as in --user ${user}:${user}`);
  }
  const groups = thenBackToRoot(() => {
    posix.setegid(account.gid);
    posix.initgroups(account.username, account.gid);
    return posix.getgroups();
  });
  return { ...identity, gid: account.gid, groups };
}

/** Runs synchronous `work` with the user's file permissions. */
export function asUser<Result>(user: TargetUser | undefined, work: () => Result): Result {
  if (!user) return work();
  return thenBackToRoot(() => {
    posix.setgroups(user.groups);
    posix.setegid(user.gid);
    posix.seteuid(user.uid);
    return work();
  });
}

/** Gives up root for good. */
export function becomeUser(user: TargetUser): void {
  try {
    posix.setgroups(user.groups);
    posix.setgid(user.gid);
    posix.setuid(user.uid);
  } catch (error) {
    throw cannotSwitch(error);
  }
}

/** Node reaches the system's account database, LDAP included, only through the calls that change identity. */
function lookUp<Result>(kind: 'user' | 'group', name: string, read: (id: string | number) => Result): Result {
  return thenBackToRoot(() => {
    try {
      return read(idOf(name));
    } catch (error) {
      throw hasCode(error, 'ERR_UNKNOWN_CREDENTIAL') ? unknown(kind, name) : error;
    }
  });
}

function thenBackToRoot<Result>(work: () => Result): Result {
  const gid = posix.getegid();
  const groups = posix.getgroups();
  try {
    // Fails where root may not change identity, while there is still nothing to undo.
    posix.setgroups(groups);
    try {
      return work();
    } finally {
      posix.seteuid(0);
      posix.setegid(gid);
      posix.setgroups(groups);
    }
  } catch (error) {
    throw error instanceof SealpostError ? error : cannotSwitch(error);
  }
}

/** Node spawns only with ids below 2^31; a larger number is looked up as a name, and not found. */
function idOf(name: string): string | number {
  return /^\d+$/.test(name) && Number(name) < 2 ** 31 ? Number(name) : name;
}

function currentAccount(): UserInfo<string> | undefined {
  try {
    return process.getBuiltinModule('node:os').userInfo();
  } catch {
    return undefined;
  }
}

function unknown(kind: 'user' | 'group', name: string): SealpostError {
  const hint = `give --user an existing name, a uid or user:group, or create the ${kind}`;
  return new SealpostError(`unknown_${kind}`, `no ${kind} ${name} on this system`, hint);
}

function cannotSwitch(error: unknown): SealpostError {
  const message = `the system refuses to change user: ${systemCode(error)}`;
  return new SealpostError('not_root', message, 'in a container, allow the SETUID and SETGID capabilities');
}
