import { expect, test } from 'vitest';
import { shape } from '../src/secrets/shaping.ts';

const VALUES = {
  DB_USER: 'app',
  DB_PASS: "p@ss/it's",
  CONFIG: '{"db":{"id":90071992547409931,"tags":["a"],"note":"1e3"}}',
};
const shaped = (options) =>
  Object.fromEntries(
    shape(
      Object.entries(VALUES).map(([name, value]) => ({ name, value })),
      options,
    ).map(({ name, value }) => [name, value]),
  );

test.each([
  [{ only: ['DB_*'], exclude: ['DB_PASS'], prefix: 'APP_' }, { APP_DB_USER: 'app' }],
  [
    { only: ['DB_USER,DB_PASS'], rename: ['DB_USER=DB_PASS', 'DB_PASS=DB_USER'] },
    { DB_PASS: 'app', DB_USER: VALUES.DB_PASS },
  ],
  [
    { compose: ['URL=pg://{{DB_USER}}:{{ DB_PASS | url }}@db'], only: ['URL'] },
    { URL: 'pg://app:p%40ss%2Fit%27s@db' },
  ],
  [
    { field: ['ID=CONFIG:db.id', 'TAG=CONFIG:db.tags.0', 'TAGS=CONFIG:db.tags'], only: ['ID,TAG*'] },
    { ID: '90071992547409931', TAG: 'a', TAGS: '["a"]' },
  ],
])('%j', (options, expected) => expect(shaped(options)).toEqual(expected));

test.each([
  [{ only: ['DB_PAS'] }, 'missing_key'],
  [{ only: ['db_*'] }, 'missing_key'],
  [{ exclude: ['DB_PAS'] }, 'missing_key'],
  [{ rename: ['DB_USER=DB_PASS'] }, 'usage'],
  [{ prefix: 'A=' }, 'usage'],
  [{ compose: ['URL={{ DB_PASS | rot13 }}'] }, 'bad_pattern'],
  [{ compose: ['URL={{ DB_PASS'] }, 'bad_pattern'],
  [{ field: ['X=DB_PASS:a'] }, 'missing_field'],
  [{ field: ['X=CONFIG:constructor'] }, 'missing_field'],
])('%j is refused: %s', (options, code) => {
  expect(() => shaped(options)).toThrow(
    expect.objectContaining({ code, message: expect.not.stringContaining('p@ss') }),
  );
});

test('a composed value takes a binary one only as base64', () => {
  const variable = {
    name: 'BIN',
    value: Buffer.from([0x20, 0xff, 0, 0x61, 0x0a]).toString('base64'),
    changedAt: 1,
    facts: { binary: true },
  };
  expect(shape([variable], { compose: ['X=b:{{ BIN | base64 }}'] })[1].value).toBe(`b:${variable.value}`);
  expect(() => shape([variable], { compose: ['X={{ BIN }}'] })).toThrow('BIN is binary');
});
