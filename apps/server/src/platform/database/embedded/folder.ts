import { closeSync, fchmodSync, fstatSync, lstatSync, mkdirSync, openSync } from 'node:fs';
import { SealpostError, systemCode } from '@sealpost/protocol';

const ON_LINUX = process.platform === 'linux';
const LONGEST_SOCKET_FOLDER = 84;

function openPrivately(path: string): number {
  let descriptor: number | undefined;
  try {
    mkdirSync(path, { recursive: true, mode: 0o700 });
    descriptor = openSync(path, 'r');
    // Or a user could point root at any folder, and be handed it.
    const { uid } = lstatSync(path);
    if (process.getuid?.() === 0 && uid !== 0 && uid !== fstatSync(descriptor).uid) {
      const message = `${path} is one user's link to another user's folder`;
      throw new SealpostError('data_dir_unfit', message, 'give the link and the folder one owner');
    }
    // Whoever reaches the socket is let in, and a folder that was copied here may have lost its mode.
    fchmodSync(descriptor, 0o700);
    return descriptor;
  } catch (cause) {
    if (descriptor !== undefined) closeSync(descriptor);
    if (cause instanceof SealpostError) throw cause;
    const hint = 'start as the user who owns it, or choose another --data-dir';
    throw new SealpostError('data_dir_unfit', `cannot use ${path}: ${systemCode(cause)}`, hint, { cause });
  }
}

/**
 * A folder held open. On Linux it is reached through its descriptor, so neither a closed parent such as
 * root's home nor a path too long for a socket's name stands in the way.
 */
export class HeldFolder {
  readonly descriptor: number;
  /** Its path for this process. */
  readonly here: string;
  /** Its path for a child that gets `descriptor` as its number 3. */
  readonly inChild: string;

  constructor(readonly path: string) {
    if (!ON_LINUX && Buffer.byteLength(path) > LONGEST_SOCKET_FOLDER) {
      throw new SealpostError(
        'data_dir_unfit',
        `${path} is too long a path for a socket`,
        'choose a shorter --data-dir',
      );
    }
    this.descriptor = openPrivately(path);
    this.here = ON_LINUX ? `/proc/${process.pid}/fd/${this.descriptor}` : path;
    this.inChild = ON_LINUX ? '/proc/self/fd/3' : path;
  }

  close(): void {
    closeSync(this.descriptor);
  }
}
