import { type Guard, is } from '@sealpost/protocol';
import { fromBase64Url } from './base64url.ts';
import { digest, SUITE } from './labels.ts';

/** The public half of an identity, in base64url. */
export interface PublicKeys {
  suite: typeof SUITE;
  /** The RSA modulus. The exponent is always 65537. */
  rsa: string;
  ed25519: string;
}

export function isKeyBytes(value: unknown): value is string {
  return typeof value === 'string' && fromBase64Url(value)?.length === 32;
}

/** Odd and 4,096 bits long: wrapping for any other number would fail, and with it every push. */
function isModulus(value: unknown): value is string {
  const bytes = typeof value === 'string' ? fromBase64Url(value) : undefined;
  return bytes?.length === 512 && bytes.readUInt8(0) >= 0x80 && bytes.readUInt8(511) % 2 === 1;
}

export const isPublicKeys: Guard<PublicKeys> = is.exactly({
  suite: is.oneOf(SUITE),
  rsa: isModulus,
  ed25519: isKeyBytes,
});

export function fingerprintOf(keys: PublicKeys): string {
  return digest('fingerprint', [keys.suite, keys.rsa, keys.ed25519].join('\0'));
}
