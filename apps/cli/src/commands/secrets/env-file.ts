import { describeFinding, EnvFileError, readEnvFile } from '@sealpost/envfile';
import { type EnvDocument, printable, UsageError } from '@sealpost/protocol';
import type { Command } from 'commander';
import { inputName, readInput } from '../../input.ts';
import { notice, warn } from '../../terminal/output.ts';

/** A file with more faulty lines than this is of some other kind, and the error counts the rest. */
const MOST_SHOWN = 200;

export const DOTENVX_VALUE = /^encrypted:[\w+/=]{130}/;

export interface ReadingFlags {
  literal?: boolean;
  expand?: boolean;
  encoding?: string;
}

export function withReadingFlags(command: Command): Command {
  return command
    .option('--literal', 'take doubtful lines as npm dotenv reads them')
    .option('--expand', 'resolve $A, ${A} and ${A:-default} from the file itself')
    .option('--encoding <name>', "the file's code page, such as windows-1252");
}

export async function loadEnvFile(path: string, flags: ReadingFlags): Promise<EnvDocument> {
  return refuseEncrypted(parseEnvFile(await readInput(path), inputName(path), flags), path, flags);
}

/** Taken as it is, such a file would hand apps its ciphertext. */
export function refuseEncrypted(document: EnvDocument, path: string, { literal }: ReadingFlags): EnvDocument {
  if (literal || !document.variables.some(({ value }) => DOTENVX_VALUE.test(value))) return document;
  throw new UsageError(`${inputName(path)} is encrypted by dotenvx`, `use: sealpost import --file ${path}`);
}

/** Reads a user's .env file, and tells them about every doubtful line. */
export function parseEnvFile(
  bytes: Uint8Array,
  fileName: string,
  { literal, expand, encoding }: ReadingFlags,
): EnvDocument {
  try {
    const { document, warnings } = readEnvFile(bytes, {
      fileName,
      literal,
      expand,
      encoding,
    });
    for (const finding of warnings) warn(describeFinding(fileName, finding));
    return document;
  } catch (error) {
    const findings = error instanceof EnvFileError ? error.findings : [];
    for (const finding of findings.slice(0, MOST_SHOWN))
      notice(printable(describeFinding(fileName, finding)));
    throw error;
  }
}
