import { expect, test } from 'vitest';
import { textsToHide } from '../../blind/src/scrubbing/hidden-texts.ts';
import { findSecrets, targetsFor } from '../src/finder.ts';

const VALUE = 'Lamp/93 "ötter"+?>~';
const base64 = (text) => Buffer.from(text).toString('base64');
const found = (text, value = VALUE) =>
  findSecrets(Buffer.from(text), targetsFor([['A', value]])).map(({ line, what }) => `${line}: ${what}`);

test('every form that --mask hides is found', () => {
  const forms = textsToHide(VALUE);
  expect(forms.length).toBeGreaterThan(8);
  for (const form of forms) expect(found(`\n<${form}>`), form).toEqual(['2: the value of A']);
});

test('a value is found in a file that was saved as Latin-1', () => {
  expect(found(Buffer.from(`\n${VALUE}`, 'latin1'))).toEqual(['2: the value of A']);
});

test('a value is found in base64 that is wrapped, or made for URLs', () => {
  const wrapped = base64(`${'x'.repeat(50)}${VALUE}`).replace(/.{76}/, '$&\r\n  ');
  for (const text of [wrapped, Buffer.from(`user:${VALUE}`).toString('base64url')])
    expect(found(text)).toEqual([expect.stringContaining('1: the value of A')]);
});

test("a URL's password and a file's telling lines are found by themselves, and ordinary parts are not", () => {
  expect(found('Lamp/93otter', 'pg://app:Lamp%2F93otter@db/app')).toHaveLength(1);
  expect(found('port=5432\npass=Lamp93x', '[db]\n  port=5432\n  pass=Lamp93x')).toEqual([
    '2: the value of A',
  ]);
  expect(found(`production ${base64('production')}`, 'production')).toEqual([]);
});

test.each([
  [`KEY=${base64('-----BEGIN EC PRIVATE KEY-----\nabc')}`, 'a private key, in base64'],
  [base64(`{"token": "ghp_${'a1'.repeat(18)}"}`), 'a GitHub token, in base64'],
  ['https://deploy:Zx81%2Fkqpw@packages.example/rpm', 'a password in a URL'],
  ['redis://:Zx81kqpw@[::1]', 'a password in a URL'],
])('%s is known by its shape', (text, what) => expect(found(text)).toEqual([`1: ${what}`]));

test.each([
  'password',
  '${DB_PASSWORD}',
  '$DB_PASSWORD',
  '<your-password>',
  '{{password}}',
  '********',
  'YOUR_PASSWORD',
])('%s in a URL is no password', (password) =>
  expect(found(`pg://app:${password}@db/app https://example.com:8443/@alice`)).toEqual([]),
);
