import { createReadStream } from 'node:fs';
import { readLimited } from '@sealpost/client';
import { LIMITS, SealpostError, systemCode } from '@sealpost/protocol';

/** UTF-32 takes four bytes for what a set stores in one. */
const LARGEST_FILE_BYTES = 4 * LIMITS.setBytes + 4;

const REASONS: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'you may not read it',
};

export function inputName(path: string): string {
  return path === '-' ? 'stdin' : path;
}

/** Reads a file, or stdin for `-`, and stops as soon as it cannot fit in a set. */
export async function readInput(path: string, limit = LARGEST_FILE_BYTES): Promise<Buffer> {
  const tooLarge = (): SealpostError =>
    new SealpostError(
      'set_too_large',
      `${inputName(path)} passes the limit of 4 MiB for one set`,
      'split it into several sets',
    );
  try {
    return await readLimited(path === '-' ? process.stdin : createReadStream(path), limit, tooLarge);
  } catch (cause) {
    if (cause instanceof SealpostError) throw cause;
    const reason = REASONS[systemCode(cause)] ?? systemCode(cause);
    throw new SealpostError('read_failed', `cannot read ${inputName(path)}: ${reason}`, 'check the path', {
      cause,
    });
  }
}
