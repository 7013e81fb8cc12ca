import { readFileSync } from 'node:fs';
import { SealpostError } from '@sealpost/protocol/errors';
import type { Environment } from '../environment.ts';

const KIB = 1024;
/** Each string also costs its closing NUL and a pointer. */
const STRING_OVERHEAD = 9;
/** The kernel adds the `#!` line of each script on the way to the arguments. */
const INTERPRETER_ROOM = 2 * KIB;
const SMALLEST_TOTAL = 128 * KIB;
/** One `NAME=value`: Linux's MAX_ARG_STRLEN less the closing NUL. */
const LARGEST_ENTRY = 128 * KIB - 1;

export class TooLargeError extends SealpostError<'variable_too_large' | 'environment_too_large'> {
  /** The name of the variable that takes most room. */
  readonly largest: string;

  constructor(code: TooLargeError['code'], message: string, largest: string) {
    super(code, message, `shorten ${largest}, or pass it some other way`);
    this.largest = largest;
  }
}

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
  if (bytes > LARGEST_ENTRY) {
    throw new TooLargeError(
      'variable_too_large',
      `${name} takes ${bytes} bytes with its name, and one variable may take ${LARGEST_ENTRY}`,
      name,
    );
  }
  if (total <= SMALLEST_TOTAL) return;
  const limit = totalLimit();
  if (total > limit) {
    throw new TooLargeError(
      'environment_too_large',
      `the environment and arguments take ${total} bytes, and this system allows ${limit}`,
      name,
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
