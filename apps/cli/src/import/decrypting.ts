import { spawn } from 'node:child_process';
import type { Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { readLimited } from '@sealpost/client';
import { LIMITS, SealpostError, UsageError } from '@sealpost/protocol';
import { armor, Decrypter } from 'age-encryption';
import { readInput } from '../input.ts';
import { askPassphrase } from '../terminal/prompts.ts';
import { openAnsibleVault, openOpenssl } from './ciphers.ts';
import { unreadable, wrongPassphrase } from './errors.ts';

export interface DecryptFlags {
  identity?: string;
  cipher?: string;
  iter?: number;
}

const ask = (fileName: string): Promise<string> =>
  askPassphrase({ question: `Passphrase for ${fileName}`, variables: ['SEALPOST_IMPORT_PASSPHRASE'] });

async function openAge(
  file: Buffer,
  fileName: string,
  { identity }: DecryptFlags,
): Promise<Buffer | undefined> {
  const decrypter = new Decrypter();
  try {
    const bytes = Buffer.from(file.includes('-----BEGIN AGE') ? armor.decode(file.toString().trim()) : file);
    if (bytes.includes('\n-> scrypt ')) decrypter.addPassphrase(await ask(fileName));
    else if (identity === undefined)
      throw new UsageError(`${fileName} is encrypted to an age key`, 'add --identity KEY_FILE');
    else
      for (const key of (await readInput(identity)).toString().match(/AGE-SECRET-KEY-\S+/g) ?? [])
        decrypter.addIdentity(key);
    return Buffer.from(await decrypter.decrypt(bytes));
  } catch (error) {
    if (error instanceof SealpostError) throw error;
    return undefined;
  }
}

/** The user's own gpg, with their keys and agent. Data and passphrase go through pipes. */
async function openGpg(file: Buffer, fileName: string, symmetric: boolean): Promise<Buffer | undefined> {
  const passphrase = symmetric ? await ask(fileName) : process.env.SEALPOST_IMPORT_PASSPHRASE;
  const given =
    passphrase === undefined
      ? []
      : ['--batch', '--no-symkey-cache', '--pinentry-mode', 'loopback', '--passphrase-fd', '3'];
  const gpg = spawn('gpg', ['--quiet', ...given, '--decrypt'], { stdio: ['pipe', 'pipe', 'pipe', 'pipe'] });
  const ended = new Promise<number | null | 'missing'>((resolve) =>
    gpg.once('close', resolve).once('error', () => resolve('missing')),
  );
  gpg.stdin.on('error', () => undefined).end(file);
  (gpg.stdio[3] as Writable).on('error', () => undefined).end(passphrase ?? '');
  const tooLarge = (): SealpostError =>
    unreadable(fileName, 'it passes the limit of 4 MiB for one set', 'split it');
  const [plain, , status] = await Promise.all([
    readLimited(gpg.stdout, 4 * LIMITS.setBytes, tooLarge),
    buffer(gpg.stderr),
    ended,
  ]);
  if (status === 'missing')
    throw unreadable(fileName, 'it needs gpg, which is not installed', 'install GnuPG');
  return status === 0 ? plain : undefined;
}

/** An OpenPGP message starts with a session key: packet 1 for a public key, 3 for a passphrase. */
function gpgPacket(file: Buffer, start: string): number | undefined {
  const armoured = /-----BEGIN PGP MESSAGE-----[^]*?\n\s*\n(\S+)/.exec(start)?.[1];
  const [first = 0] = armoured ? Buffer.from(armoured, 'base64') : file;
  const packet = first >= 0xc0 ? first & 0x3f : first >= 0x80 ? (first >> 2) & 0x0f : 0;
  return packet === 1 || packet === 3 ? packet : undefined;
}

/** Opens a file that age, gpg, `openssl enc` or ansible-vault encrypted. Undefined if it is none of those. */
export async function decrypt(
  file: Buffer,
  fileName: string,
  flags: DecryptFlags,
): Promise<{ tool: string; plain: Buffer } | undefined> {
  const start = file
    .toString('latin1', 0, 1000)
    .replace(/^\xef\xbb\xbf/, '')
    .trimStart();
  const packet = gpgPacket(file, start);
  const opened = (
    tool: string,
    plain: Buffer | undefined,
    hint?: string,
  ): { tool: string; plain: Buffer } => {
    if (plain) return { tool, plain };
    throw wrongPassphrase(fileName, hint);
  };
  if (/^(age-encryption\.org\/|-----BEGIN AGE)/.test(start))
    return opened('age', await openAge(file, fileName, flags));
  if (start.startsWith('$ANSIBLE_VAULT;'))
    return opened('ansible-vault', openAnsibleVault(file.toString().trim(), await ask(fileName)));
  if (/^(Salted__|U2FsdGVkX1)/.test(start)) {
    const bytes = start.startsWith('S') ? file : Buffer.from(file.toString(), 'base64');
    return opened(
      'openssl',
      openOpenssl(bytes, await ask(fileName), flags),
      'try again, or add the --cipher and --iter that it was made with',
    );
  }
  return packet === undefined ? undefined : opened('gpg', await openGpg(file, fileName, packet === 3));
}
