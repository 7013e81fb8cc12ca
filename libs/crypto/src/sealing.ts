import { createCipheriv, createDecipheriv, randomBytes } from 'node:crypto';
import { labelled } from './labels.ts';
import { deriveKey, KEY_BYTES, type VersionId, versionLabel, wiping } from './version-keys.ts';

const IV_BYTES = 12;
const TAG_BYTES = 16;
const SMALLEST_BUCKET = 1024;
const LARGEST_STEP = 1024 * 1024;

/** AES-256-GCM, as IV, ciphertext and tag. */
function encrypt(key: Buffer, associated: Buffer, plaintext: Buffer): Buffer {
  const iv = randomBytes(IV_BYTES);
  const cipher = createCipheriv('aes-256-gcm', key, iv, { authTagLength: TAG_BYTES }).setAAD(associated);
  return Buffer.concat([iv, cipher.update(plaintext), cipher.final(), cipher.getAuthTag()]);
}

/** Returns undefined unless the tag is right. */
function decrypt(key: Buffer, associated: Buffer, sealed: Buffer): Buffer | undefined {
  if (sealed.length < IV_BYTES + TAG_BYTES) return undefined;
  const iv = sealed.subarray(0, IV_BYTES);
  const decipher = createDecipheriv('aes-256-gcm', key, iv, { authTagLength: TAG_BYTES });
  decipher.setAAD(associated).setAuthTag(sealed.subarray(-TAG_BYTES));
  const plaintext = decipher.update(sealed.subarray(IV_BYTES, -TAG_BYTES));
  try {
    decipher.final();
    return plaintext;
  } catch {
    plaintext.fill(0);
    return undefined;
  }
}

/** Powers of two from 1 KiB to 1 MiB, then whole MiB. */
export function bucketFor(bytes: number): number {
  if (bytes > LARGEST_STEP) return Math.ceil(bytes / LARGEST_STEP) * LARGEST_STEP;
  let bucket = SMALLEST_BUCKET;
  while (bucket < bytes) bucket *= 2;
  return bucket;
}

/** Pads with spaces, which a JSON reader skips, so there is no padding to parse. */
export function sealJson(dataKey: Buffer, id: VersionId, json: string): Buffer {
  const padded = Buffer.alloc(bucketFor(Buffer.byteLength(json)), ' ');
  padded.write(json);
  return wiping(padded, () => encrypt(dataKey, versionLabel('content', id), padded));
}

export function openJson(dataKey: Buffer, id: VersionId, ciphertext: Buffer): string | undefined {
  const padded = decrypt(dataKey, versionLabel('content', id), ciphertext);
  return padded && wiping(padded, () => padded.toString());
}

/** An earlier version's history key, sealed under that of the version which carries it. */
export interface Link {
  version: number;
  sealed: string;
}

export function sealLink(historyKey: Buffer, id: VersionId, earlier: { version: number; key: Buffer }): Link {
  const sealed = wiping(deriveKey(historyKey, 'link-key', id), (key) =>
    encrypt(key, versionLabel('link', id, earlier.version), earlier.key),
  );
  return { version: earlier.version, sealed: sealed.toString('base64url') };
}

export function openLink(historyKey: Buffer, id: VersionId, link: Link): Buffer | undefined {
  const earlierKey = wiping(deriveKey(historyKey, 'link-key', id), (key) =>
    decrypt(key, versionLabel('link', id, link.version), Buffer.from(link.sealed, 'base64url')),
  );
  return earlierKey?.length === KEY_BYTES ? earlierKey : undefined;
}

/** For what a client keeps for itself: its keys under a passphrase's or keychain's key. */
export function sealLocal(key: Buffer, text: string): string {
  return wiping(Buffer.from(text), (bytes) => encrypt(key, labelled('local'), bytes)).toString('base64url');
}

export function openLocal(key: Buffer, sealed: string): string | undefined {
  const bytes = decrypt(key, labelled('local'), Buffer.from(sealed, 'base64url'));
  return bytes && wiping(bytes, () => bytes.toString());
}
