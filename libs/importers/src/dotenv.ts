import {
  describeFinding,
  EnvFileError,
  type Reading,
  readEnvFile,
  type ReadOptions,
} from '@sealpost/envfile';
import { printable, UsageError } from '@sealpost/protocol';
import type { Terminal } from './terminal.ts';

/** A file with more faulty lines than this is of some other kind, and the error counts the rest. */
const MOST_SHOWN = 200;

export interface ReadingFlags {
  literal?: boolean;
  expand?: boolean;
  encoding?: string;
  label?: string | undefined;
  env?: string | undefined;
}

export const isProperties = (fileName: string): boolean => /\.properties$/i.test(fileName);

/** Reads a file that the user named to a command which has the reading flags. */
export function readNamedFile(
  bytes: Uint8Array,
  fileName: string,
  flags: ReadingFlags,
  terminal: Terminal,
): Reading {
  const { literal, expand, encoding, label, env } = flags;
  if (isProperties(fileName))
    terminal.warn(`${fileName} is read as a .env file; "sealpost import" reads it as Java does`);
  try {
    return readAloud(bytes, { fileName, literal, expand, encoding, label, env }, terminal);
  } catch (error) {
    // This one is the wrong command for a good file, and scripts know it by that exit status.
    if (error instanceof EnvFileError && error.findings.some(({ foreign }) => foreign?.tool === 'dotenvx'))
      throw new UsageError(error.message, error.hint);
    throw error;
  }
}

/** Reads a user's .env file, and tells them about every doubtful line. */
export function readAloud(bytes: Uint8Array, options: ReadOptions, { notice, warn }: Terminal): Reading {
  const { fileName } = options;
  try {
    const reading = readEnvFile(bytes, options);
    for (const finding of reading.warnings) warn(describeFinding(fileName, finding));
    return reading;
  } catch (error) {
    const findings = error instanceof EnvFileError ? error.findings : [];
    for (const finding of findings.slice(0, MOST_SHOWN))
      notice(printable(describeFinding(fileName, finding)));
    throw error;
  }
}
