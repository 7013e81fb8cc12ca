import { SealpostError } from '@sealpost/protocol';
import type { Account } from '../platform/database/embedded/binaries.ts';
import { runTool, tryTool } from './host.ts';
import { DATA_FOLDER, NAME } from './places.ts';

const BY_HAND = `make a system user and a group named ${NAME} yourself, and run this again`;

function idIn(table: 'passwd' | 'group'): number {
  const { status, stdout } = tryTool(['getent', table, NAME]);
  return status === 0 ? Number(stdout.split(':')[2]) : NaN;
}

/** The service's user, which is made if it is missing. */
export function serviceAccount(): Account {
  if (Number.isNaN(idIn('passwd'))) {
    const group = Number.isNaN(idIn('group')) ? ['--user-group'] : ['--gid', NAME];
    const login = ['--home-dir', DATA_FOLDER, '--no-create-home', '--shell', '/usr/sbin/nologin'];
    runTool(['useradd', '--system', ...group, ...login, NAME], BY_HAND);
  }
  const [uid, gid] = [idIn('passwd'), idIn('group')];
  if (uid > 0 && gid > 0) return { uid, gid };
  throw new SealpostError(
    'install_failed',
    `the user ${NAME} is root, or has no group of that name`,
    BY_HAND,
  );
}

const TESTS = { read: '-r', enter: '-x', 'write in': '-w' };

/** Asks as that user, so that its other groups and any ACL count. */
export function checkMay(action: keyof typeof TESTS, path: string, hint: string): void {
  const asUser = ['setpriv', '--reuid', NAME, '--regid', NAME, '--init-groups'];
  const { status, error } = tryTool([...asUser, 'test', TESTS[action], path]);
  if (error) throw new SealpostError('install_failed', 'setpriv cannot be run', 'install util-linux');
  if (status !== 0)
    throw new SealpostError('install_failed', `the user ${NAME} cannot ${action} ${path}`, hint);
}
