import { isBinary } from '@sealpost/protocol';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeContent, encodeContent } from '../src/sealed/content.ts';
import { openFacts, sealFacts } from '../src/sealed/facts.ts';

const [ID, KEY] = [{ team: 'a'.repeat(64), set: 'api/prod', version: 3 }, Buffer.alloc(32, 7)];
const FACTS = { later: 'kept' };
const seal = (content) => decodeContent(encodeContent(sealFacts(content, ID, KEY)));

test('facts come back from content that has only the fields of release 0.1.0', () => {
  const variable = fc.record({
    name: fc.constantFrom('A', 'b.c', 'constructor', 'toString', '1'),
    value: fc.base64String().map((text) => Buffer.from(text, 'base64').toString('base64')),
    changedAt: fc.integer({ min: 0, max: 2 ** 31 }).map((seconds) => seconds * 1000 + 1),
    facts: fc.constantFrom(undefined, FACTS, { binary: true }, { binary: true, ...FACTS }),
  });
  const content = fc.record({
    variables: fc.uniqueArray(variable, { selector: ({ name }) => name }),
    footer: fc.constantFrom(undefined, '# end\n', '\n', '# sealpost-facts are fun\n'),
  });
  fc.assert(
    fc.property(content, (given) => {
      expect(openFacts(seal(given), ID, KEY)).toEqual({ ...given, factsFrom: 3 });
    }),
    { seed: 11 },
  );
});

test('a line counts only in its own version, under its own key, and unaltered', () => {
  const stored = seal({ variables: [{ name: 'A', value: '', changedAt: 1, facts: FACTS }] });
  const factsOf = (...args) => openFacts(...args).variables[0].facts;
  expect(factsOf(stored, ID, KEY)).toEqual(FACTS);
  const forged = Buffer.from('{"A":{"later":"forged"}}').toString('base64url');
  for (const args of [
    [stored, { ...ID, set: 'api/dev' }, KEY],
    [stored, ID, Buffer.alloc(32, 8)],
    [{ ...stored, footer: stored.footer.replace(' 3 ', ' 4 ') }, { ...ID, version: 4 }, KEY],
    [{ ...stored, footer: stored.footer.replace(/(?<= 3 )\S+/, forged) }, ID, KEY],
  ])
    expect(factsOf(...args)).toBeUndefined();
});

test('no payload stops a version from opening, or makes a value binary', () => {
  const payload = fc.oneof(
    fc.json(),
    fc.string(),
    fc.json().map((json) => `{"A":{"binary":${json}}}`),
  );
  fc.assert(
    fc.property(payload, (text) => {
      const footer = `# sealpost-facts 3 ${Buffer.from(text).toString('base64url')} ${'A'.repeat(43)}\n`;
      const [variable] = openFacts(
        { variables: [{ name: 'A', value: 'AAAA', changedAt: 1 }], footer },
        ID,
        KEY,
      ).variables;
      expect([variable.value, isBinary(variable)]).toEqual(['AAAA', false]);
    }),
    { seed: 11 },
  );
});
