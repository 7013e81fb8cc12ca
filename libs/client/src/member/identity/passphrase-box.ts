import { randomBytes } from 'node:crypto';
import { openLocal, sealLocal, wiping } from '@sealpost/crypto';
import { is, SealpostError, type Shape } from '@sealpost/protocol';

/** RFC 9106's second choice, with four times its memory. The upper bounds keep a hostile file from hanging us. */
const COST = { memoryKib: 256 * 1024, passes: 3, lanes: 4 };

export const isPassphraseBox = is.having({
  protection: is.oneOf('passphrase'),
  kdf: is.oneOf('argon2id'),
  memoryKib: is.integer(1024, 2 * 1024 * 1024),
  passes: is.integer(1, 16),
  lanes: is.integer(1, 16),
  salt: is.matching(/^[\w-]{22}$/),
  sealed: is.string,
});

export type PassphraseBox = Shape<typeof isPassphraseBox>;

async function stretch(
  passphrase: string,
  { memoryKib, passes, lanes, salt }: Omit<PassphraseBox, 'sealed'>,
): Promise<Buffer> {
  // Argon2id version 1.3 is this library's default. NFKC makes a passphrase the same from any keyboard.
  const { hashRaw } = await import('@node-rs/argon2');
  const options = {
    memoryCost: memoryKib,
    timeCost: passes,
    parallelism: lanes,
    salt: Buffer.from(salt, 'base64url'),
    outputLen: 32,
  };
  return hashRaw(passphrase.normalize('NFKC'), options);
}

export async function sealWithPassphrase(passphrase: string, text: string): Promise<PassphraseBox> {
  const header = {
    protection: 'passphrase',
    kdf: 'argon2id',
    ...COST,
    salt: randomBytes(16).toString('base64url'),
  } as const;
  return { ...header, sealed: wiping(await stretch(passphrase, header), (key) => sealLocal(key, text)) };
}

export async function openWithPassphrase(
  passphrase: string,
  box: PassphraseBox,
  what: string,
): Promise<string> {
  const text = wiping(await stretch(passphrase, box), (key) => openLocal(key, box.sealed));
  if (text !== undefined) return text;
  throw new SealpostError(
    'wrong_passphrase',
    `wrong passphrase for ${what}`,
    'try again; if it is right, the file is damaged',
  );
}
