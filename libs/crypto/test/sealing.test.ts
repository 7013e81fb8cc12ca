import { describe, expect, test } from 'vitest';
import {
  bucketFor,
  commitmentTo,
  dataKeyOf,
  generatePrivateKeys,
  isPublicKeys,
  loadIdentity,
  newHistoryKey,
  openJson,
  openLink,
  sealJson,
  sealLink,
  unwrapUnverifiedKey,
  wiping,
  wrapKey,
} from '../src/index.ts';
import { testIdentity, testKeys } from './identities.ts';

const id = { team: 'a'.repeat(64), set: 'api/prod', version: 3 };
const elsewhere = [
  { ...id, team: 'b'.repeat(64) },
  { ...id, set: 'api/dev' },
  { ...id, version: 4 },
];

describe('content', () => {
  const key = dataKeyOf(newHistoryKey(), id);
  const sealed = sealJson(key, id, '{"a":"ü"}');

  test('opens only as the version that it was sealed for', () => {
    expect(JSON.parse(openJson(key, id, sealed))).toEqual({ a: 'ü' });
    for (const other of elsewhere) expect(openJson(key, other, sealed)).toBeUndefined();
  });

  test('does not open when altered or cut short', () => {
    for (const index of [0, 12, 500, sealed.length - 1]) {
      const altered = Buffer.from(sealed);
      altered[index] ^= 1;
      expect(openJson(key, id, altered)).toBeUndefined();
    }
    for (const length of [0, 27, sealed.length - 4])
      expect(openJson(key, id, sealed.subarray(0, length))).toBeUndefined();
  });

  test('shows only its size bucket', () => {
    expect(sealJson(key, id, '{}').length).toBe(sealJson(key, id, JSON.stringify('x'.repeat(1000))).length);
    const mib = 2 ** 20;
    expect([1024, 1025, mib, mib + 1, 2 * mib + 1].map(bucketFor)).toEqual([
      1024,
      2048,
      mib,
      2 * mib,
      3 * mib,
    ]);
  });
});

test('a link opens with the history key, and not with the data key that machines hold', () => {
  const [key, earlier] = [newHistoryKey(), newHistoryKey()];
  const link = sealLink(key, id, { version: 2, key: earlier });
  expect(openLink(key, id, link)).toEqual(earlier);
  expect(openLink(dataKeyOf(key, id), id, link)).toBeUndefined();
  expect(openLink(key, id, { ...link, version: 1 })).toBeUndefined();
});

test('a commitment binds the key and the version', () => {
  const key = newHistoryKey();
  const commitments = [
    commitmentTo(key, id),
    commitmentTo(newHistoryKey(), id),
    ...elsewhere.map((other) => commitmentTo(key, other)),
  ];
  expect(new Set(commitments).size).toBe(5);
});

test('a wrap opens only for its recipient and its version, even when the RSA key is the same', () => {
  const [recipient, key] = [testIdentity(), newHistoryKey()];
  const wrap = wrapKey(key, id, recipient.publicKeys);
  expect(unwrapUnverifiedKey(wrap, id, recipient)).toEqual(key);
  for (const other of elsewhere) expect(unwrapUnverifiedKey(wrap, other, recipient)).toBeUndefined();
  for (const other of [testIdentity(0), testIdentity(1)])
    expect(unwrapUnverifiedKey(wrap, id, other)).toBeUndefined();
});

test('a key is zeroed after use, also on failure', () => {
  const key = newHistoryKey();
  expect(() => wiping(key, () => JSON.parse('{'))).toThrow();
  expect(key).toEqual(Buffer.alloc(32));
});

describe('identities', () => {
  test('a new one loads to the same fingerprint each time', async () => {
    const keys = await generatePrivateKeys();
    expect(loadIdentity(keys).id).toBe(loadIdentity(JSON.parse(JSON.stringify(keys))).id);
  });

  test('damaged keys are named as such', () => {
    const keys = testKeys();
    expect(() => loadIdentity({ ...keys, rsa: keys.rsa.slice(0, 900) })).toThrow(
      expect.objectContaining({ code: 'identity_damaged' }),
    );
  });

  test('a modulus that is short or even is no public key', () => {
    const { publicKeys } = testIdentity();
    const modulus = Buffer.from(publicKeys.rsa, 'base64url');
    expect(isPublicKeys(publicKeys)).toBe(true);
    for (const bytes of [modulus.subarray(256), Buffer.concat([modulus.subarray(0, 511), Buffer.of(2)])]) {
      expect(isPublicKeys({ ...publicKeys, rsa: bytes.toString('base64url') })).toBe(false);
    }
  });
});
