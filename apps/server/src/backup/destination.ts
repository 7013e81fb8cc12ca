import { randomBytes } from 'node:crypto';
import {
  closeSync,
  constants,
  createWriteStream,
  existsSync,
  fstatSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { isatty } from 'node:tty';
import { createGzip } from 'node:zlib';
import { SealpostError, systemCode, UsageError } from '@sealpost/protocol';
import { Outage } from '../platform/outage.ts';

export interface Destination {
  /** If so, nothing else may be printed there. */
  isStdout: boolean;
  write(pieces: AsyncIterable<string>): Promise<void>;
}

const FILE_HINT = 'check the folder and the free space, or use --out -; any earlier file is untouched';
const STREAM_HINT = 'check what reads the backup, and discard what it got';

function attempt<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch {
    return undefined;
  }
}

/** Whether `path` is a name, such as /dev/stdout, for what this process has open as `descriptor`. */
export function isOpenAs(path: string, descriptor: number): boolean {
  const [named, open] = [attempt(() => statSync(path)), fstatSync(descriptor)];
  return named?.dev === open.dev && named.ino === open.ino;
}

function pack(pieces: AsyncIterable<string>, into: Writable): Promise<void> {
  return pipeline(pieces, createGzip({ level: 1, chunkSize: 2 ** 16 }), into);
}

async function writeWhole(path: string, pieces: AsyncIterable<string>): Promise<void> {
  const draft = `${path}.${randomBytes(6).toString('hex')}.tmp`;
  try {
    await pack(pieces, createWriteStream(draft, { flags: 'wx', mode: 0o600, flush: true }));
    renameSync(draft, path);
  } finally {
    if (existsSync(draft)) rmSync(draft);
  }
  // So that the new name outlasts a power cut, before an older backup is removed. Not every file system can.
  attempt(() => {
    const folder = openSync(dirname(path), 'r');
    fsyncSync(folder);
    closeSync(folder);
  });
}

function refuseTerminal(descriptor: number): void {
  if (isatty(descriptor))
    throw new UsageError('a backup is not for a terminal', 'pipe it to a program, or name a file with --out');
}

function writeThrough(path: string, pieces: AsyncIterable<string>): Promise<void> {
  const fd = openSync(path, constants.O_WRONLY | constants.O_APPEND | constants.O_NOCTTY);
  refuseTerminal(fd);
  return pack(pieces, createWriteStream(path, { fd }));
}

function writeToStdout(pieces: AsyncIterable<string>): Promise<void> {
  // For a file, process.stdout takes a short write on a full disk for a whole one.
  return pack(
    pieces,
    fstatSync(1).isFile() ? createWriteStream('', { fd: 1, autoClose: false }) : process.stdout,
  );
}

function isStream(found: Stats | undefined, folder: string): boolean {
  if (!found) return false;
  return found.isFIFO() || found.isCharacterDevice() || /^\/(proc\/\d+|dev)\/fd$/.test(folder);
}

/** `-` is stdout. A file is replaced whole or not at all; a pipe or a device is written to, and never replaced. */
export function destinationAt(path: string): Destination {
  const isStdout = path === '-' || isOpenAs(path, 1);
  const to = (hint: string, write: Destination['write']): Destination => ({
    isStdout,
    async write(pieces) {
      try {
        await write(pieces);
      } catch (cause) {
        if (cause instanceof Outage || cause instanceof SealpostError) throw cause;
        const message = `cannot write ${isStdout ? 'to stdout' : path}: ${systemCode(cause)}`;
        throw new SealpostError('backup_failed', message, hint, { cause });
      }
    },
  });
  if (isStdout) {
    refuseTerminal(1);
    return to(STREAM_HINT, writeToStdout);
  }
  const found = attempt(() => statSync(path));
  const folder = attempt(() => realpathSync(dirname(path))) ?? '';
  if (isStream(found, folder)) return to(STREAM_HINT, (pieces) => writeThrough(path, pieces));
  if (folder === '/dev' || (found && !found.isFile())) {
    const hint = 'name a file or a pipe with --out, or a folder with --into';
    throw new SealpostError('backup_failed', `cannot write ${path}: it is no place for a backup`, hint);
  }
  return to(FILE_HINT, (pieces) => writeWhole(path, pieces));
}
