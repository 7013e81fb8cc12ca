import { closeSync, constants, fstatSync, lstatSync, openSync, readFileSync, type Stats } from 'node:fs';
import { join } from 'node:path';
import { hasCode, SealpostError } from '@sealpost/protocol';
import { FileError, onDisk } from './faults.ts';
import { atPlace, type Place } from './place.ts';

export const LARGEST_FILE_MIB = 32;

export interface Found {
  bytes: Buffer;
  stats: Stats;
  squatted: boolean;
}

function requireFile(path: string, stats: Stats): void {
  if (!stats.isFile()) {
    const kind = stats.isDirectory() ? 'a folder' : 'a device, pipe or socket';
    throw new FileError(path, 'not_a_file', `${path} is ${kind}`, 'name an ordinary file');
  }
  if (stats.size > LARGEST_FILE_MIB * 2 ** 20) {
    throw new FileError(path, 'file_too_large', `${path} is over ${LARGEST_FILE_MIB} MiB`, 'check the path');
  }
}

function readAt(path: string, { folder, name, squatted }: Place): Found {
  // Looked at before it is opened too, because merely opening a device may have effects.
  requireFile(path, lstatSync(join(folder, name)));
  const descriptor = openSync(join(folder, name), constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(descriptor);
    requireFile(path, stats);
    return { bytes: readFileSync(descriptor), stats, squatted };
  } finally {
    closeSync(descriptor);
  }
}

export function readFile(path: string): Found {
  return onDisk('read', path, () => atPlace(path, (place) => readAt(path, place)));
}

export function findFile(path: string): Found | undefined {
  try {
    return readFile(path);
  } catch (error) {
    if (error instanceof SealpostError && hasCode(error.cause, 'ENOENT')) return undefined;
    throw error;
  }
}
