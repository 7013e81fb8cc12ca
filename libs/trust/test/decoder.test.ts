import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeUnverifiedEntry, followAsMember, TrustError } from '../src/index.ts';
import vectors from './vectors/format-1.json' with { type: 'json' };
import { NO_MEMORY, refusal } from './world.ts';

const entries = Object.values(vectors.chains).flat();
const version = vectors.chains['api/prod'][0];
const withBody = (text, json) => text.slice(0, 87) + json;
const bodyOf = (text) => JSON.parse(text.slice(87));
const runs = { seed: 20_260_101, numRuns: 1500 };

function decodesOrRefuses(text) {
  try {
    const { body } = decodeUnverifiedEntry(text);
    expect(withBody(text, JSON.stringify(body))).toBe(text);
  } catch (error) {
    if (!(error instanceof TrustError)) throw error;
  }
}

test.each([
  ['an unknown kind', version.replace('"kind":"version"', '"kind":"rotate"'), 'upgrade_needed'],
  [
    'a kind that objects inherit',
    version.replace('"kind":"version"', '"kind":"constructor"'),
    'upgrade_needed',
  ],
  ['an unknown suite', version.replace('rsa4096', 'mlkem768'), 'upgrade_needed'],
  ['a later format', version.replace('"format":1', '"format":2'), 'upgrade_needed'],
  ['an extra field', version.replace('"format":1', '"format":1,"admin":true'), 'malformed_entry'],
  ['a repeated field', version.replace('"format":1', '"version":9,"format":1'), 'malformed_entry'],
  ['white space', version.replace('"format":1', '"format": 1'), 'malformed_entry'],
  ['another spelling of a number', version.replace('"format":1', '"format":1.0'), 'malformed_entry'],
  ['another spelling of a string', version.replace('api/prod', 'api\\/prod'), 'malformed_entry'],
  ['an upper-case set name', version.replace('api/prod', 'API/prod'), 'malformed_entry'],
  [
    'deep nesting',
    version.replace('"link":null', `"link":${'['.repeat(100_000)}${']'.repeat(100_000)}`),
    'malformed_entry',
  ],
])('%s is refused', (_, text, code) => {
  expect(decodeUnverifiedEntry(version).body.kind).toBe('version');
  expect(() => decodeUnverifiedEntry(text)).toThrow(refusal(code));
});

test('any text decodes to its one spelling, or is refused by name', () => {
  const signedJson = fc.json().map((json) => withBody(version, json));
  fc.assert(fc.property(fc.oneof(fc.string({ unit: 'binary' }), signedJson), decodesOrRefuses), runs);
});

test('so does an entry with any field replaced', () => {
  const property = fc.property(
    fc.constantFrom(...entries),
    fc.nat(),
    fc.jsonValue(),
    (text, index, value) => {
      const body = bodyOf(text);
      const keys = Object.keys(body);
      decodesOrRefuses(withBody(text, JSON.stringify({ ...body, [keys[index % keys.length]]: value })));
    },
  );
  fc.assert(property, runs);
});

test('no history verifies once a character of it has changed', () => {
  const follow = (chains) => {
    const served = Object.entries(chains).map(([name, texts]) => [name, { from: 1, entries: texts }]);
    return followAsMember(vectors.pinned, vectors.member.fingerprint, NO_MEMORY, Object.fromEntries(served));
  };
  follow(vectors.chains);
  const character = fc.constantFrom(...'019afAZ_-.,"{}/');
  const property = fc.property(
    fc.constantFrom(...entries),
    fc.nat(),
    character,
    (text, index, replacement) => {
      const at = index % text.length;
      fc.pre(text[at] !== replacement);
      const changed = text.slice(0, at) + replacement + text.slice(at + 1);
      const chains = Object.entries(vectors.chains).map(([name, texts]) => [
        name,
        texts.map((old) => (old === text ? changed : old)),
      ]);
      expect(() => follow(Object.fromEntries(chains))).toThrow(TrustError);
    },
  );
  fc.assert(property, { ...runs, numRuns: 300 });
});
