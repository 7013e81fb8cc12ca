import { spawn } from 'node:child_process';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { readLimited } from '@sealpost/client';
import { fileCipher, gpgPacket, tooLarge } from '@sealpost/envfile';
import { LIMITS, SealpostError, UsageError } from '@sealpost/protocol';
import { armor, Decrypter } from 'age-encryption';
import { openAnsibleVault, openOpenssl } from './ciphers.ts';
import { unreadable, wrongPassphrase } from './errors.ts';
import type { Terminal } from './terminal.ts';

export interface DecryptFlags {
  identity?: string;
  cipher?: string;
  iter?: number;
}

export function askForFile(fileName: string, { askPassphrase }: Terminal): Promise<string> {
  return askPassphrase({ question: `Passphrase for ${fileName}`, variables: ['SEALPOST_IMPORT_PASSPHRASE'] });
}

/** Runs one of the user's own tools. Data and passphrase go through pipes. Undefined if the tool refuses. */
async function through(
  [tool, ...args]: [string, ...string[]],
  { file, fileName, passphrase = '' }: { file: Buffer; fileName: string; passphrase?: string | undefined },
  whenMissing: string,
): Promise<Buffer | undefined> {
  const child = spawn(tool, args, { stdio: ['pipe', 'pipe', 'pipe', 'pipe'] });
  const ended = new Promise<number | null | 'missing'>((resolve) =>
    child.once('close', resolve).once('error', () => resolve('missing')),
  );
  child.stdin.on('error', () => undefined).end(file);
  (child.stdio[3] as Writable).on('error', () => undefined).end(passphrase);
  const [plain, , status] = await Promise.all([
    readLimited(child.stdout, 4 * LIMITS.setBytes, () => tooLarge(fileName, '4 MiB')),
    buffer(child.stderr),
    ended,
  ]);
  if (status === 'missing')
    throw unreadable(fileName, `it needs ${tool}, which is not installed`, whenMissing);
  return status === 0 ? plain : undefined;
}

/** SSH keys, plugins and locked key files, which only the age program knows. It asks for a passphrase itself. */
async function openWithAgeProgram(file: Buffer, fileName: string, identity: string): Promise<Buffer> {
  const pipe = 'use: age --decrypt --identity KEY_FILE FILE | sealpost import --file -';
  if (identity === '-' || !statSync(identity).isFile())
    throw new UsageError('a key of this kind must be in a file, where the age program can read it', pipe);
  const plain = await through(
    ['age', '--decrypt', '--identity', resolve(identity)],
    { file, fileName },
    'install age, which reads SSH keys and plugins',
  );
  if (plain) return plain;
  throw wrongPassphrase(
    fileName,
    `name the private key that it was encrypted to; to see age's own reason, ${pipe}`,
  );
}

async function openAge(
  file: Buffer,
  fileName: string,
  { identity }: DecryptFlags,
  terminal: Terminal,
): Promise<Buffer | undefined> {
  const decrypter = new Decrypter();
  try {
    const bytes = Buffer.from(file.includes('-----BEGIN AGE') ? armor.decode(file.toString().trim()) : file);
    if (bytes.includes('\n-> scrypt ')) decrypter.addPassphrase(await askForFile(fileName, terminal));
    else if (identity === undefined)
      throw new UsageError(
        `${fileName} is encrypted to ${bytes.includes('\n-> ssh-') ? 'an SSH' : 'an age'} key`,
        'add --identity KEY_FILE',
      );
    else {
      // Without its NULs, a key that PowerShell saved as UTF-16 is plain text.
      const keys = (await terminal.readInput(identity))
        .toString()
        .replaceAll('\0', '')
        .match(/AGE-SECRET-KEY-[\w-]+/g);
      if (!keys) return await openWithAgeProgram(bytes, fileName, identity);
      for (const key of keys) decrypter.addIdentity(key);
    }
    return Buffer.from(await decrypter.decrypt(bytes));
  } catch (error) {
    if (error instanceof SealpostError) throw error;
    return undefined;
  }
}

/** The user's own gpg, with their keys and agent. */
async function openGpg(file: Buffer, fileName: string, terminal: Terminal): Promise<Buffer | undefined> {
  const passphrase =
    gpgPacket(file) === 3 ? await askForFile(fileName, terminal) : process.env.SEALPOST_IMPORT_PASSPHRASE;
  const given =
    passphrase === undefined
      ? []
      : ['--batch', '--no-symkey-cache', '--pinentry-mode', 'loopback', '--passphrase-fd', '3'];
  return through(['gpg', '--quiet', ...given, '--decrypt'], { file, fileName, passphrase }, 'install GnuPG');
}

/** Opens a file that age, gpg, `openssl enc` or ansible-vault encrypted. Undefined if it is none of those. */
export async function decrypt(
  file: Buffer,
  fileName: string,
  flags: DecryptFlags,
  terminal: Terminal,
): Promise<{ tool: string; plain: Buffer } | undefined> {
  const tool = fileCipher(file);
  if (tool === undefined || tool === 'git-crypt') return undefined;
  const plain = await {
    age: () => openAge(file, fileName, flags, terminal),
    gpg: () => openGpg(file, fileName, terminal),
    'ansible-vault': async () =>
      openAnsibleVault(file.toString().trim(), await askForFile(fileName, terminal)),
    openssl: async () => {
      const bytes =
        file.toString('latin1', 0, 8) === 'Salted__' ? file : Buffer.from(file.toString(), 'base64');
      return openOpenssl(bytes, await askForFile(fileName, terminal), flags);
    },
  }[tool]();
  if (plain) return { tool, plain };
  const hint = 'try again, or add the --cipher and --iter that it was made with';
  throw wrongPassphrase(fileName, tool === 'openssl' ? hint : undefined);
}
