import { constants, createPublicKey, privateDecrypt, publicEncrypt } from 'node:crypto';
import type { Identity } from './identity.ts';
import { fingerprintOf, type PublicKeys } from './public-keys.ts';
import { KEY_BYTES, type VersionId, versionLabel } from './version-keys.ts';

const OAEP = { padding: constants.RSA_PKCS1_OAEP_PADDING, oaepHash: 'sha256' };

export function wrapKey(key: Buffer, id: VersionId, recipient: PublicKeys): string {
  const publicKey = createPublicKey({ key: { kty: 'RSA', n: recipient.rsa, e: 'AQAB' }, format: 'jwk' });
  const oaepLabel = versionLabel('wrap', id, fingerprintOf(recipient));
  return publicEncrypt({ ...OAEP, key: publicKey, oaepLabel }, key).toString('base64url');
}

/**
 * Anyone can wrap, so the caller owes a check against the signed commitment.
 * Every failure gives undefined: telling them apart would make a padding oracle.
 */
export function unwrapUnverifiedKey(wrap: string, id: VersionId, identity: Identity): Buffer | undefined {
  const oaepLabel = versionLabel('wrap', id, identity.id);
  try {
    const key = privateDecrypt(
      { ...OAEP, key: identity.unwrappingKey, oaepLabel },
      Buffer.from(wrap, 'base64url'),
    );
    return key.length === KEY_BYTES ? key : undefined;
  } catch {
    return undefined;
  }
}
