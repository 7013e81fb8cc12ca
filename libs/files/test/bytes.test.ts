import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fillFile, fillText } from '../src/templates/engine.ts';

const BYTES = Buffer.from([0x20, 0xff, 0, 0x61, 0x0a]);
const values = new Map(
  Object.entries({ BIN: BYTES, EMPTY: '', ZERO: '0', WORD: 'aMOpbGxv', BAD: 'no base64!' }),
);

test('any bytes come through a template unchanged, from a binary value or from base64', () => {
  fc.assert(
    fc.property(fc.uint8Array({ minLength: 1 }), (array) => {
      const bytes = Buffer.from(array);
      const given = new Map([
        ['BIN', bytes],
        ['TEXT', bytes.toString('base64')],
      ]);
      for (const template of [
        '{{ BIN }}',
        '{{ BIN }}\r\n',
        '{{ BIN | base64_decode }}',
        '{{ TEXT | base64_decode }}',
      ])
        expect(fillFile(template, given)).toEqual(bytes);
      expect(fillFile('💀{{ BIN }}💀\n', given)).toEqual(
        Buffer.concat([Buffer.from('💀'), bytes, Buffer.from('💀\n')]),
      );
      for (const filters of ['BIN | base64', 'BIN | base64_encode', 'TEXT | base64_decode | base64'])
        expect(fillText(`{{ ${filters} }}`, given)).toBe(given.get('TEXT'));
    }),
    { seed: 11 },
  );
});

test('base64 of text is still text', () => {
  expect(fillText('{{ WORD | base64_decode | json }}\n', values)).toBe('"héllo"\n');
  expect(() => fillFile('{{ BAD | base64_decode }}', values)).toThrow('cannot work with');
});

test.each(['json', 'yaml', 'shell', 'url', 'strip', 'upcase', 'escape'])(
  'the filter %s refuses bytes',
  (filter) => {
    expect(() => fillFile(`{{ BIN | ${filter} }}`, values)).toThrow(`the filter ${filter} takes text`);
  },
);

test('a merged value takes a binary one only as base64', () => {
  expect(() => fillText('{{ BIN }}', values)).toThrow('this value is binary');
});

test('an empty value counts as false, and "0" does not', () => {
  const conditions =
    '{% if EMPTY %}a{% endif %}{% unless EMPTY %}b{% endunless %}{% if EMPTY or ZERO %}c{% endif %}';
  expect(fillText(`${conditions}{{ ZERO | plus: 0 | default: 9 }}`, values)).toBe('bc0');
});
