import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  authorizationFor,
  decodeJoinToken,
  decodePortableKey,
  decodeSetupToken,
  encodeJoinToken,
  encodePortableKey,
  encodeSetupToken,
  isRequestSignedBy,
  isSignedBy,
  newSeed,
  newTicket,
  parseAuthorization,
  signText,
} from '../src/index.ts';
import { testKeys } from './identities.ts';

const anchor = {
  server: { url: 'https://secrets.example.com:8420', pin: 'c'.repeat(64) },
  team: 'a'.repeat(64),
  teamHead: { number: 70_000, hash: 'b'.repeat(64) },
  fleetHead: { number: 0, hash: '0'.repeat(64) },
};
const fields = { ...anchor, seed: Buffer.alloc(32, 7).toString('base64url') };
const token = encodeJoinToken('spm_', fields);

function codeOf(text) {
  try {
    return decodeJoinToken('spm_', text) && 'accepted';
  } catch (error) {
    return error.code;
  }
}

test('each kind of token gives back what went in', () => {
  const setup = { server: { url: 'http://127.0.0.1:8420', pin: null }, seed: newSeed() };
  const { rsa, ed25519 } = testKeys();
  const portable = { ...anchor, name: 'ci', rsa, ed25519 };
  expect(decodeSetupToken(encodeSetupToken(setup))).toEqual(setup);
  expect(decodeJoinToken('spm_', token)).toEqual(fields);
  expect(decodePortableKey(encodePortableKey(portable))).toEqual(portable);
});

test.each([
  ['spaces', `  ${token} `],
  ['quotes', `"${token}"`],
  ['typographic quotes', `\u201c${token}\u201d`],
  ['backticks', `\`${token}\``],
  ['line breaks', token.replace(/.{60}/g, '$&\r\n')],
  ['continuation lines', token.replace(/.{60}/g, '$& \\\n  ')],
  ['invisible characters', `\ufeff${token.slice(0, 9)}\u200b${token.slice(9)}`],
])('a token survives being pasted with %s', (_, pasted) => {
  expect(decodeJoinToken('spm_', pasted)).toEqual(fields);
});

test('a token cut off anywhere is reported as truncated', () => {
  for (let length = 4; length < token.length; length++)
    expect(codeOf(token.slice(0, length))).toBe('token_truncated');
});

test('a token with any byte changed is refused', () => {
  const bytes = Buffer.from(token.slice(4), 'base64url');
  const change = fc.record({ index: fc.nat(bytes.length - 1), mask: fc.integer({ min: 1, max: 255 }) });
  const property = fc.property(change, ({ index, mask }) => {
    const changed = Buffer.from(bytes);
    changed[index] ^= mask;
    expect(codeOf(`spm_${changed.toString('base64url')}`)).toMatch(/^token_(damaged|truncated)$/);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('a token of another kind is told apart, also under a changed prefix', () => {
  const invite = encodeJoinToken('spi_', fields);
  expect(codeOf(invite)).toBe('token_wrong_kind');
  expect(codeOf(invite.replace('spi_', 'spm_'))).toBe('token_damaged');
});

test('a signature holds for one purpose only', () => {
  const ticket = newTicket();
  const signed = signText(ticket, 'entry', '{}');
  expect(isSignedBy(ticket.publicKey, 'entry', signed)).toBe(true);
  expect(isSignedBy(ticket.publicKey, 'enrolment', signed)).toBe(false);
  expect(isSignedBy(ticket.publicKey, 'entry', `${signed} `)).toBe(false);
});

test("a request's signature covers team, method, path, query, nonce and body", async () => {
  const ticket = newTicket();
  const target = { team: anchor.team, method: 'POST', path: '/v1/chains?a=1' };
  const credentials = parseAuthorization(authorizationFor(ticket, target, 'n'.repeat(22), '{}'));
  expect(await isRequestSignedBy(ticket.publicKey, target, credentials)).toBe(true);
  for (const change of [{ team: 'b'.repeat(64) }, { method: 'GET' }, { path: '/v1/chains?a=2' }]) {
    expect(await isRequestSignedBy(ticket.publicKey, { ...target, ...change }, credentials)).toBe(false);
  }
  for (const change of [
    { nonce: 'm'.repeat(22) },
    { bodyHash: 'd'.repeat(64) },
    { signer: 'e'.repeat(64) },
  ]) {
    expect(await isRequestSignedBy(ticket.publicKey, target, { ...credentials, ...change })).toBe(false);
  }
});
