import { loadIdentity, newSeed, SUITE } from '../src/index.ts';
import rsaKeys from './fixtures/throwaway-rsa-keys.json' with { type: 'json' };

/** Making an RSA key takes half a second, so test identities share two and differ in their signing keys. */
export function testKeys(rsaKey = 0) {
  return { suite: SUITE, rsa: rsaKeys[rsaKey], ed25519: newSeed() } as const;
}

export function testIdentity(rsaKey = 0) {
  return loadIdentity(testKeys(rsaKey));
}
