import { closeSync, mkdirSync, openSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { SealpostError } from '@sealpost/protocol';

const ON_LINUX = process.platform === 'linux';
const LONGEST_SOCKET_FOLDER = 84;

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
    mkdirSync(path, { recursive: true, mode: 0o700 });
    this.descriptor = openSync(path, 'r');
    this.here = ON_LINUX ? `/proc/${process.pid}/fd/${this.descriptor}` : path;
    this.inChild = ON_LINUX ? '/proc/self/fd/3' : path;
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

export function isListening(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketPath, () => resolve(!!socket.destroy())).on('error', () => resolve(false));
  });
}

/** A listening socket is a lock that ends with its process, however that ends. Undefined if another holds it. */
export async function claimFolder(folder: HeldFolder): Promise<(() => void) | undefined> {
  const path = join(folder.here, 'server.sock');
  if (await isListening(path)) return undefined;
  rmSync(path, { force: true });
  const server = createServer((socket) => socket.destroy()).unref();
  await new Promise<void>((resolve, reject) => server.once('error', reject).listen(path, resolve));
  return () => server.close();
}
