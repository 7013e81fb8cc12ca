import { randomBytes } from 'node:crypto';
import type { AsyncEntry } from '@napi-rs/keyring';
import { openLocal, sealLocal, wiping } from '@sealpost/crypto';
import { is, SealpostError, type Shape } from '@sealpost/protocol';

// The keychain holds only a random key, since some keychains have no room for an RSA key.
export const isKeychainBox = is.having({
  protection: is.oneOf('keychain'),
  account: is.string,
  sealed: is.string,
});

export type KeychainBox = Shape<typeof isKeychainBox>;

const UNLOCK_MS = 60_000;

async function entryFor(account: string): Promise<AsyncEntry> {
  const keyring = await import('@napi-rs/keyring');
  // Left to itself the library falls back to the kernel's keyring, which a reboot empties.
  return new keyring.AsyncEntry('sealpost', account, { linux: { store: 'secret-service' } });
}

function mayHaveKeychain(): boolean {
  const { SEALPOST_KEYCHAIN, DBUS_SESSION_BUS_ADDRESS } = process.env;
  return SEALPOST_KEYCHAIN !== 'off' && (process.platform !== 'linux' || !!DBUS_SESSION_BUS_ADDRESS);
}

/** Undefined where no keychain takes the key and gives it back. */
export async function sealWithKeychain(text: string): Promise<KeychainBox | undefined> {
  if (!mayHaveKeychain()) return undefined;
  const [key, account] = [randomBytes(32), randomBytes(12).toString('hex')];
  try {
    const entry = await entryFor(account);
    await entry.setPassword(key.toString('base64url'), AbortSignal.timeout(UNLOCK_MS));
    const kept = (await entry.getPassword()) === key.toString('base64url');
    return kept ? { protection: 'keychain', account, sealed: sealLocal(key, text) } : undefined;
  } catch {
    return undefined;
  } finally {
    key.fill(0);
  }
}

export async function openWithKeychain({ account, sealed }: KeychainBox): Promise<string> {
  const stored = await entryFor(account)
    .then((entry) => entry.getPassword(AbortSignal.timeout(UNLOCK_MS)))
    .catch(() => null);
  const text = stored ? wiping(Buffer.from(stored, 'base64url'), (key) => openLocal(key, sealed)) : undefined;
  if (text !== undefined) return text;
  const hint =
    'unlock it, or work in the desktop session; if it was wiped, use "sealpost login --force" with a key file';
  throw new SealpostError(
    'keychain_unavailable',
    'the keychain does not give the key to your identity',
    hint,
  );
}

export async function forgetInKeychain({ account }: KeychainBox): Promise<void> {
  await entryFor(account)
    .then((entry) => entry.deletePassword())
    .catch(() => undefined);
}
