import { createPrivateKey, createPublicKey, generateKeyPair, type KeyObject } from 'node:crypto';
import { type Guard, is, SealpostError } from '@sealpost/protocol';
import { SUITE } from './labels.ts';
import { fingerprintOf, isKeyBytes, isPublicKeys, type PublicKeys } from './public-keys.ts';
import { newSeed, type Signer, signingKeyFromSeed } from './signing.ts';

/** An identity as it is stored, in base64url. */
export interface PrivateKeys {
  suite: typeof SUITE;
  /** PKCS #1 DER. */
  rsa: string;
  /** The 32-byte seed. */
  ed25519: string;
}

/** Its `id` is its fingerprint. */
export interface Identity extends Signer {
  readonly publicKeys: PublicKeys;
  readonly unwrappingKey: KeyObject;
}

export const isPrivateKeys: Guard<PrivateKeys> = is.exactly({
  suite: is.oneOf(SUITE),
  rsa: is.string,
  ed25519: isKeyBytes,
});

export async function generatePrivateKeys(): Promise<PrivateKeys> {
  const key = await new Promise<KeyObject>((resolve, reject) => {
    generateKeyPair('rsa', { modulusLength: 4096 }, (error, _, privateKey) => {
      if (error) reject(error);
      else resolve(privateKey);
    });
  });
  const der = key.export({ format: 'der', type: 'pkcs1' });
  const rsa = der.toString('base64url');
  der.fill(0);
  return { suite: SUITE, rsa, ed25519: newSeed() };
}

export function loadIdentity(keys: PrivateKeys): Identity {
  const der = Buffer.from(keys.rsa, 'base64url');
  try {
    const unwrappingKey = createPrivateKey({ key: der, format: 'der', type: 'pkcs1' });
    const { n, e } = createPublicKey(unwrappingKey).export({ format: 'jwk' });
    const { signingKey, publicKey } = signingKeyFromSeed(keys.ed25519);
    const publicKeys = { suite: SUITE, rsa: n, ed25519: publicKey };
    if (e !== 'AQAB' || !isPublicKeys(publicKeys)) throw new RangeError('not RSA-4096');
    return { id: fingerprintOf(publicKeys), publicKeys, signingKey, unwrappingKey };
  } catch (cause) {
    const hint = 'restore it from a copy, or join the team again';
    throw new SealpostError('identity_damaged', "the identity's keys are damaged", hint, { cause });
  } finally {
    der.fill(0);
  }
}
