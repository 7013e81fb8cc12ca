import {
  describeFinding,
  EnvFileError,
  type Reading,
  readEnvFile,
  type ReadOptions,
} from '@sealpost/envfile';
import { type EnvDocument, printable, UsageError } from '@sealpost/protocol';
import type { Command } from 'commander';
import { inputName, readInput } from '../../input.ts';
import { notice, warn } from '../../terminal/output.ts';

/** A file with more faulty lines than this is of some other kind, and the error counts the rest. */
const MOST_SHOWN = 200;

export interface ReadingFlags {
  literal?: boolean;
  expand?: boolean;
  encoding?: string;
  label?: string | undefined;
  env?: string | undefined;
}

export function withReadingFlags(command: Command): Command {
  return command
    .option('--literal', 'take doubtful lines as npm dotenv reads them')
    .option('--expand', 'resolve $A, ${A} and ${A:-default} from the file itself')
    .option('--encoding <name>', "the file's code page, such as windows-1252");
}

export async function loadEnvFile(path: string, flags: ReadingFlags): Promise<EnvDocument> {
  return readNamedFile(await readInput(path), inputName(path), flags).document;
}

export const isProperties = (fileName: string): boolean => /\.properties$/i.test(fileName);

/** Reads a file that the user named to a command which has the reading flags. */
export function readNamedFile(bytes: Uint8Array, fileName: string, flags: ReadingFlags): Reading {
  const { literal, expand, encoding, label, env } = flags;
  if (isProperties(fileName))
    warn(`${fileName} is read as a .env file; "sealpost import" reads it as Java does`);
  try {
    return readAloud(bytes, { fileName, literal, expand, encoding, label, env });
  } catch (error) {
    // This one is the wrong command for a good file, and scripts know it by that exit status.
    if (error instanceof EnvFileError && error.findings.some(({ foreign }) => foreign?.tool === 'dotenvx'))
      throw new UsageError(error.message, error.hint);
    throw error;
  }
}

/** Reads what an editor saved. */
export function parseEnvFile(bytes: Uint8Array, fileName: string, { literal }: ReadingFlags): EnvDocument {
  return readAloud(bytes, { fileName, literal, isDraft: true }).document;
}

/** Reads a user's .env file, and tells them about every doubtful line. */
export function readAloud(bytes: Uint8Array, options: ReadOptions): Reading {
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
