import { readFileSync } from 'node:fs';
import { LIMITS, SealpostError } from '@sealpost/protocol';
import type { Environment } from './environment.ts';

const KIB = 1024;
/** Each string also costs its closing NUL and a pointer. */
const STRING_OVERHEAD = 9;
/** The kernel adds the `#!` line of each script on the way to the arguments. */
const INTERPRETER_ROOM = 2 * KIB;
const SMALLEST_TOTAL = 128 * KIB;

/** Refuses what the kernel would answer with E2BIG. */
export function checkSize(argv: readonly string[], env: Environment): void {
  let total = INTERPRETER_ROOM;
  for (const argument of argv) total += Buffer.byteLength(argument) + STRING_OVERHEAD;
  let largest = { name: '', bytes: 0 };
  for (const [name, value] of Object.entries(env)) {
    const bytes = Buffer.byteLength(name) + 1 + Buffer.byteLength(value);
    if (bytes > largest.bytes) largest = { name, bytes };
    total += bytes + STRING_OVERHEAD;
  }
  const { name, bytes } = largest;
  if (bytes > LIMITS.environmentEntryBytes) {
    throw new SealpostError(
      'variable_too_large',
      `${name} takes ${bytes} bytes with its name, and one variable may take ${LIMITS.environmentEntryBytes}`,
      `deliver it as a file with --file ${name}`,
    );
  }
  if (total <= SMALLEST_TOTAL) return;
  const limit = totalLimit();
  if (total > limit) {
    throw new SealpostError(
      'environment_too_large',
      `the environment and arguments take ${total} bytes, and this system allows ${limit}`,
      `deliver the largest values as files, starting with --file ${name}`,
    );
  }
}

function totalLimit(): number {
  if (process.platform === 'win32') return Infinity;
  if (process.platform === 'darwin') return 1024 * KIB;
  if (process.platform !== 'linux') return 256 * KIB;
  return Math.max(SMALLEST_TOTAL, Math.min(Math.floor(stackLimit() / 4), 6 * 1024 * KIB));
}

function stackLimit(): number {
  try {
    const soft = /^Max stack size +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1];
    return soft === undefined ? Infinity : Number(soft);
  } catch {
    // Without /proc, assume the kernel's default.
    return 8 * 1024 * KIB;
  }
}
