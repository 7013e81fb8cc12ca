import {
  closeSync,
  constants,
  existsSync,
  fchmodSync,
  fchownSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readlinkSync,
  type Stats,
  statSync,
} from 'node:fs';
import { dirname, join, parse, resolve, sep } from 'node:path';
import { hasCode } from '@sealpost/protocol';
import { FileError } from './faults.ts';

export interface Owner {
  uid: number;
  gid: number;
}

/** The mode and owner of folders that have to be made on the way. */
export interface NewFolders {
  mode: number;
  owner?: Owner | undefined;
}

/** Where a path leads, once its links are followed. */
export interface Place {
  /** A path of the folder. On Linux it names a held descriptor, so it stays that folder whatever is renamed. */
  folder: string;
  name: string;
  /** The whole path, without links. */
  real: string;
  /** Whether another user's entry in a folder like /tmp is on the way: anyone could have put it there. */
  squatted: boolean;
}

const O_PATH = 0o10000000;
const MOST_LINKS = 40;

const isOursOrRoots = ({ uid }: Stats): boolean => uid === 0 || uid === process.geteuid?.();
const isShared = ({ mode }: Stats): boolean => process.platform !== 'win32' && (mode & 0o002) !== 0;

/** Node has no openat(), but on Linux a path through /proc/self/fd does the same. */
class Cursor {
  real = '';
  path = '';
  #descriptor: number | undefined;
  readonly #pins = process.platform === 'linux' && existsSync('/proc/self/fd');

  enter(path: string, real: string): void {
    const flags = O_PATH | constants.O_DIRECTORY | constants.O_NOFOLLOW;
    const next = this.#pins ? openSync(path, flags) : undefined;
    this.close();
    this.#descriptor = next;
    this.real = real;
    this.path = next === undefined ? real : `/proc/self/fd/${next}`;
  }

  close(): void {
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
  }
}

function makeFolder(path: string, { mode, owner }: NewFolders): void {
  try {
    mkdirSync(path, 0o700);
  } catch (error) {
    if (hasCode(error, 'EEXIST')) return;
    throw error;
  }
  if (mode === 0o700 && !owner) return;
  const descriptor = openSync(path, constants.O_DIRECTORY | constants.O_NOFOLLOW);
  try {
    if (fstatSync(descriptor).uid !== process.geteuid?.()) return;
    fchmodSync(descriptor, mode);
    if (owner) fchownSync(descriptor, owner.uid, owner.gid);
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Walks to `path` one step at a time, and calls `use` while its folder is held. A link is followed only if it
 * and its folder belong to this user or root, so that nobody can steer a privileged read or write elsewhere.
 */
export function atPlace<Result>(path: string, use: (place: Place) => Result, create?: NewFolders): Result {
  const cursor = new Cursor();
  const restartAt = (absolute: string): string[] => {
    const { root } = parse(absolute);
    cursor.enter(root, root);
    return absolute.slice(root.length).split(sep);
  };
  try {
    let names = restartAt(resolve(path));
    for (let links = 0, squatted = false; ;) {
      const name = names.shift() ?? '';
      const [entry, real] = [join(cursor.path, name), join(cursor.real, name)];
      const [folder, found] = [statSync(cursor.path), lstatSync(entry, { throwIfNoEntry: false })];
      squatted ||= found !== undefined && isShared(folder) && !isOursOrRoots(found);
      if (found?.isSymbolicLink()) {
        if (!isOursOrRoots(found) || !isOursOrRoots(folder)) throw foreignLink(real);
        if (++links > MOST_LINKS) throw Object.assign(new Error('too many links'), { code: 'ELOOP' });
        names = restartAt(resolve(dirname(real), readlinkSync(entry), ...names));
      } else if (names.length === 0) {
        return use({ folder: cursor.path, name, real, squatted });
      } else {
        if (!found && create) makeFolder(entry, create);
        cursor.enter(entry, real);
      }
    }
  } finally {
    cursor.close();
  }
}

function foreignLink(path: string): FileError {
  return new FileError(
    path,
    'unsafe_path',
    `${path} is a symbolic link that another user controls, so it is not followed`,
    'name the path that it leads to, if that is the one you mean',
  );
}
