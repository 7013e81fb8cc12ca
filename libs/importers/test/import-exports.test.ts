// The documents follow each tool's documented output; the tools themselves are not run.
import { describe, expect, test } from 'vitest';
import { importing } from './support.ts';

const saying = (text) => expect.stringContaining(text);

describe('a Kubernetes Secret', () => {
  const secret = (body) => `apiVersion: v1\nkind: Secret\nmetadata: {name: api}\n${body}\n`;

  test('says what it leaves out', () => {
    const text = `${secret('data: {A: eA==}\nstringData: {A: y}\nstringdata: {B: z}')}---\nkind: ConfigMap\n`;
    const { values, notes } = importing('yaml', text);
    expect(values).toEqual({ A: 'y' });
    for (const note of ['cluster does: A', 'does not have: stringdata', 'not a Secret: ConfigMap'])
      expect(notes).toContain(note);
  });

  test.each([
    ['stringData: {A: x, HOSTS: [a]}', 'HOSTS under stringData'],
    ['data: {A: eA==, CONF: {a: 1}}', 'CONF under data'],
    ['data: {A: eA==}\nstringData: [B]', 'stringData is not a mapping'],
    ['data: {A: "ENC[AES256_GCM,data:eA==,type:str]"}', 'sops --decrypt'],
    [`data: {A: ${btoa('op://v/i/f')}}`, '1Password'],
  ])('with %j is refused', (body, cause) => expect(importing('yaml', secret(body)).refusal).toContain(cause));

  test('with binary data leads to --binary, and the rest can be imported', () => {
    const text = secret('data: {A: eA==, store.p12: MIL/AA==}');
    expect(importing('yaml', text).refusal).toContain('secrets set store_p12 --from-file FILE --binary');
    expect(importing('yaml', text, { skip: ['store.p12'] })).toMatchObject({
      values: { A: 'x' },
      notes: saying('store.p12'),
    });
  });

  test("in the API's list needs no kind", () => {
    const list = { apiVersion: 'v1', kind: 'SecretList', items: [{ data: { A: 'eA==' } }] };
    expect(importing('json', list).values).toEqual({ A: 'x' });
  });
});

describe('a Compose file', () => {
  const TWO = `services:
  api: {image: i, env_file: .env, environment: [A=1=$$x, SAME=s, PASSED]}
  db: {image: i, environment: {B: 007, SAME: s, NONE: null, EMPTY: ""}}
`;

  test('gives the environment of its services', () => {
    const { values, notes } = importing('yaml', TWO);
    expect(values).toEqual({ A: '1=$x', SAME: 's', B: '007', EMPTY: '' });
    for (const note of ['api, db', 'PASSED, NONE', 'env_file']) expect(notes).toContain(note);
  });

  test('needs --service where two disagree', () => {
    const text = TWO.replace('SAME: s', 'SAME: t');
    expect(importing('yaml', text).refusal).toMatch(/api, db differ in SAME\n.*--service/);
    expect(importing('yaml', text, { service: 'db' }).values).toEqual({ B: '007', SAME: 't', EMPTY: '' });
    expect(importing('yaml', text, { service: 'web' }).refusal).toContain('name one of api, db');
  });

  test('stops at what Compose would fill in', () => {
    const text = TWO.replace('007', '"${PIN:-1}"');
    expect(importing('yaml', text).refusal).toContain('docker compose config');
    expect(importing('yaml', text, { literal: true }).values.B).toBe('${PIN:-1}');
  });

  test('is not every file that has services', () => {
    expect(importing('yaml', 'services: {mail: {environment: live}}').values).toEqual({
      services_mail_environment: 'live',
    });
  });
});

describe('AWS', () => {
  const parameter = (Name, Value = 'x') => ({ Name, Type: 'SecureString', Value, ARN: 'arn', Version: 1 });
  const secret = (Name, values) => ({ ARN: 'arn', Name, SecretString: JSON.stringify(values) });

  test('parameters are named after what follows their shared folder', () => {
    const Parameters = [parameter('/api/prod/TOKEN'), parameter('/api/prod/db/user')];
    for (const root of [{ Parameters, NextToken: null }, Parameters])
      expect(importing('json', root)).toMatchObject({
        values: { TOKEN: 'x', db_user: 'x' },
        notes: saying('/api/prod/db/user as db_user'),
      });
    expect(importing('json', { Parameter: Parameters[0] }).values).toEqual({ TOKEN: 'x' });
  });

  test.each([
    [{ Parameters: [parameter('A')], NextToken: 'more' }, 'NextToken'],
    [{ Parameters: [parameter('A')], InvalidParameters: ['B'] }, 'InvalidParameters'],
    [{ Parameters: [parameter('A', `AQICAH${'x'.repeat(150)}`)] }, '--with-decryption'],
    [{ Parameters: [{ Name: 'A', Type: 'String' }] }, 'has no Value'],
    [{ ARN: 'arn', Name: 'prod/store', SecretBinary: '/w==' }, 'set prod_store --from-file FILE --binary'],
  ])('an export that lacks a value is refused (%#)', (root, cause) => {
    expect(importing('json', root).refusal).toContain(cause);
  });

  test("a batch gets the secrets' names only where keys would clash", () => {
    const batch = (other) => ({ SecretValues: [secret('prod/db', { user: 'a' }), secret('mq', other)] });
    expect(importing('json', batch({ host: 'b' })).values).toEqual({ user: 'a', host: 'b' });
    expect(importing('json', batch({ user: 'b' }))).toMatchObject({
      values: { prod_db_user: 'a', mq_user: 'b' },
      notes: saying('prod_db_user, mq_user'),
    });
  });
});

test('"vault kv get" gives the values alone, in both versions', () => {
  const reply = (data) => ({ request_id: 'r', lease_id: '', lease_duration: 0, renewable: false, data });
  const metadata = { version: 3, created_time: 'then' };
  expect(importing('json', reply({ data: { A: 'x' }, metadata })).values).toEqual({ A: 'x' });
  expect(importing('json', reply({ data: 'x' })).values).toEqual({ data: 'x' });
  expect(importing('json', reply({ data: null, metadata })).refusal).toContain('deleted');
});

describe('Infisical', () => {
  const [mine, ours] = ['personal', 'shared'].map((type) => ({
    key: 'A',
    value: type,
    type,
    comment: 'why',
  }));
  const entry = (secretKey, secretValue) => ({ secretKey, secretValue });

  test("a personal value never becomes the team's", () => {
    expect(importing('json', [mine, ours])).toMatchObject({
      variables: [{ name: 'A', value: 'shared', above: '# why\n' }],
      notes: saying('personal'),
    });
    expect(importing('json', [mine]).refusal).toContain('--secret-overriding=false');
  });

  test('imports arrive, and a hidden value does not', () => {
    const imports = [{ secrets: [entry('A', '1'), entry('B', '1')] }, { secrets: [entry('B', '2')] }];
    expect(importing('json', { secrets: [entry('A', 'own')], imports }).values).toEqual({ A: 'own', B: '2' });
    expect(importing('json', { secrets: [entry('A', '<hidden-by-infisical>')] }).refusal).toContain('hidden');
  });
});

test("Doppler's notes are kept, and its references and own keys are named", () => {
  const own = Object.fromEntries(
    ['PROJECT', 'CONFIG', 'ENVIRONMENT'].map((name) => [`DOPPLER_${name}`, { computed: 'x' }]),
  );
  const { variables, notes } = importing('json', {
    ...own,
    URL: { raw: '${HOST}', computed: 'db', note: 'a\nb' },
  });
  expect(variables).toEqual([{ name: 'URL', value: 'db', above: '# a\n# b\n' }]);
  expect(notes).toMatch(/follow their source: URL\n.*own keys: DOPPLER_PROJECT/);
});

test.each([
  ['json', (value) => ({ a: { b: value } })],
  ['yaml', (value) => `a_b: "${value}"`],
  ['toml', (value) => `a_b = "${value}"`],
  ['ini', (value) => `[a]\nb = ${value}`],
  ['properties', (value) => `a_b=${value}`],
])('in %s, --literal takes a reference, but no encrypted file', (syntax, write) => {
  const reference = write('op://v/i/f');
  expect(importing(syntax, reference).refusal).toContain(
    `op inject --in-file f | sealpost import --file - --format ${syntax}`,
  );
  expect(importing(syntax, reference, { literal: true })).toMatchObject({
    values: { a_b: 'op://v/i/f' },
    notes: saying('1Password'),
  });
  for (const [tool, value] of [
    ['sops', 'ENC[AES256_GCM,data:eA==]'],
    ['ejson', `EJ[1:${'x'.repeat(44)}]`],
  ])
    expect(importing(syntax, write(value), { literal: true }).refusal).toContain(`encrypted by ${tool}`);
});
