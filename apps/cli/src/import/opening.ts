import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { foreignValue, readEnvFile } from '@sealpost/envfile';
import type { EnvDocument } from '@sealpost/protocol';
import { readInput } from '../input.ts';
import { openDotenvx } from './ciphers.ts';
import { wrongPassphrase } from './errors.ts';

const ENCRYPTED = 'encrypted:';

export function isDotenvx({ variables }: EnvDocument): boolean {
  return variables.some(
    ({ name, value }) => name.startsWith('DOTENV_PUBLIC_KEY') || foreignValue(value)?.tool === 'dotenvx',
  );
}

/** Where dotenvx itself looks: the environment, and `.env.keys` beside the file. */
async function privateKeys(path: string, keyFile = join(dirname(path), '.env.keys')): Promise<string[]> {
  const stored = existsSync(keyFile)
    ? readEnvFile(await readInput(keyFile), { fileName: keyFile }).document.variables
    : [];
  const all = [...Object.entries(process.env), ...stored.map(({ name, value }) => [name, value] as const)];
  return all.flatMap(([name, value]) =>
    /^(DOTENV_PRIVATE_KEY|SEALPOST_IMPORT_PASSPHRASE)/.test(name) ? (value?.split(',') ?? []) : [],
  );
}

export async function decryptDotenvx(
  document: EnvDocument,
  path: string,
  keyFile: string | undefined,
): Promise<EnvDocument> {
  const keys = await privateKeys(path, keyFile);
  const variables = document.variables
    .filter(({ name }) => !name.startsWith('DOTENV_PUBLIC_KEY'))
    .map((variable) => {
      if (!variable.value.startsWith(ENCRYPTED)) return variable;
      const plain = keys
        .map((key) => openDotenvx(variable.value.slice(ENCRYPTED.length), key.trim()))
        .find(Boolean);
      if (!plain)
        throw wrongPassphrase(
          `${variable.name} in ${path}`,
          'set DOTENV_PRIVATE_KEY, or name its .env.keys with --identity',
        );
      return { ...variable, value: plain.toString() };
    });
  return { ...document, variables };
}
