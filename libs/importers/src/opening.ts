// Values that are encrypted one by one, in a file of any syntax.
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { foreignValue, readEnvFile } from '@sealpost/envfile';
import { type Assignment, hasCode, SealpostError } from '@sealpost/protocol';
import { openAnsibleVault, openDotenvx } from './ciphers.ts';
import { askForFile } from './decrypting.ts';
import { binaryValue, wrongPassphrase } from './errors.ts';
import type { Terminal } from './terminal.ts';
import { BINARY, textOrBinary } from './tree.ts';

const ENCRYPTED = 'encrypted:';

/** Where dotenvx itself looks: the environment, and `.env.keys` beside the file. */
async function privateKeys(
  path: string,
  named: string | undefined,
  { readInput }: Terminal,
): Promise<string[]> {
  const keyFile = named ?? join(dirname(path), '.env.keys');
  const stored =
    named !== undefined || existsSync(keyFile)
      ? readEnvFile(await readInput(keyFile), { fileName: keyFile }).document.variables
      : [];
  const all = [...Object.entries(process.env), ...stored.map(({ name, value }) => [name, value] as const)];
  return all.flatMap(([name, value]) =>
    /^(DOTENV_PRIVATE_KEY|SEALPOST_IMPORT_PASSPHRASE)/.test(name) ? (value?.split(',') ?? []) : [],
  );
}

function vaultPassphrase(what: string, fileName: string, terminal: Terminal): Promise<string> {
  return askForFile(fileName, terminal).catch((error: unknown) => {
    if (!hasCode(error, 'passphrase_needed')) throw error;
    throw new SealpostError(
      'passphrase_needed',
      `${what} is encrypted by ansible-vault (!vault), and there is no terminal to ask for its passphrase`,
      'set SEALPOST_IMPORT_PASSPHRASE',
    );
  });
}

/** What each value of dotenvx or ansible-vault opens to. */
export async function openValues(
  variables: readonly Assignment[],
  path: string,
  keyFile: string | undefined,
  terminal: Terminal,
): Promise<{ tools: Set<string>; opened: Map<string, string> }> {
  const [fileName, tools, opened] = [terminal.inputName(path), new Set<string>(), new Map<string, string>()];
  // Then even a value that was cut short is dotenvx's.
  const hasPublicKey = variables.some(({ name }) => name.startsWith('DOTENV_PUBLIC_KEY'));
  let [keys, passphrase]: [string[]?, string?] = [];
  for (const { name, value } of variables) {
    const [tool, what] = [foreignValue(value)?.tool, `${name} in ${fileName}`];
    let plain: Buffer | undefined;
    if (value.startsWith(ENCRYPTED) && (hasPublicKey || tool === 'dotenvx')) {
      keys ??= await privateKeys(path, keyFile, terminal);
      plain = keys.map((key) => openDotenvx(value.slice(ENCRYPTED.length), key.trim())).find(Boolean);
      if (!plain)
        throw wrongPassphrase(
          `${what}, which dotenvx encrypted`,
          'set DOTENV_PRIVATE_KEY, or name its .env.keys with --identity',
        );
      tools.add('dotenvx');
    } else if (tool === 'ansible-vault') {
      passphrase ??= await vaultPassphrase(what, fileName, terminal);
      plain = openAnsibleVault(value.trim(), passphrase);
      if (!plain) throw wrongPassphrase(`${what}, which ansible-vault encrypted (!vault)`);
      tools.add(tool);
    } else continue;
    const text = textOrBinary(plain);
    if (text === BINARY) throw binaryValue(fileName, name);
    opened.set(value, text);
  }
  return { tools, opened };
}
