import { execFileSync } from 'node:child_process';
import { parse as parseDotenv } from 'dotenv';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse as parseYaml } from 'yaml';
import { FORMATS, readEnvFile, writeFormat } from '../src/index.ts';

const piece = fc.oneof(
  fc.constantFrom(
    ...'\' " ` \\ \\n # $ $V0 ${V1} $(id) = : - ~ ! % & * 0042 NO null V1= é 🌱 \u2028 \u0085 \u00a0 \u007f'.split(
      ' ',
    ),
    ' ',
    '\t',
    '\n',
    '\r',
  ),
  fc.string({ unit: 'grapheme', maxLength: 2 }),
);
const text = fc.array(piece, { maxLength: 6 }).map((pieces) => pieces.join(''));
const documents = fc
  .array(fc.record({ value: text, above: text, beside: text }), { maxLength: 4 })
  .map((variables) => ({
    variables: variables.map((variable, index) => ({ name: `V${index}`, ...variable })),
  }));
const valuesOf = ({ variables }) => Object.fromEntries(variables.map(({ name, value }) => [name, value]));
const of = (values) => ({ variables: Object.entries(values).map(([name, value]) => ({ name, value })) });

function sourced(shell, script) {
  const variables = execFileSync(shell, {
    input: `${script}env -0`,
    env: { PATH: process.env.PATH },
    encoding: 'utf8',
  }).split('\0');
  return Object.fromEntries(
    variables.filter((item) => /^V\d=/.test(item)).map((item) => [item.slice(0, 2), item.slice(3)]),
  );
}

const decoded = (data) =>
  Object.fromEntries(
    Object.entries(data).map(([name, value]) => [name, Buffer.from(value, 'base64').toString()]),
  );

test.each([
  ['dotenv', 'npm dotenv', 3000, parseDotenv],
  [
    'dotenv',
    'our reader',
    3000,
    (output) => valuesOf(readEnvFile(Buffer.from(output), { fileName: '', literal: true }).document),
  ],
  ['json', 'JSON.parse', 500, JSON.parse],
  ['yaml', 'YAML 1.2', 500, (output) => parseYaml(output)],
  ['yaml', 'YAML 1.1', 500, (output) => parseYaml(output, { version: '1.1' })],
  ['k8s', 'a YAML parser', 300, (output) => decoded(parseYaml(output).data)],
  ['shell', 'sh', 60, (output) => sourced('sh', output)],
  ['shell', 'bash', 60, (output) => sourced('bash', output)],
])('%s gives %s the same values, whatever they and their comments hold', (format, _, numRuns, consume) => {
  let refused = 0;
  const property = fc.property(documents, (document) => {
    let output;
    try {
      output = writeFormat(format, document);
    } catch (error) {
      if (format !== 'dotenv' || error.code !== 'format_unfit') throw error;
      return void refused++;
    }
    expect(consume(output)).toEqual(valuesOf(document));
  });
  fc.assert(property, { seed: 7, numRuns });
  expect(refused).toBeLessThan(numRuns / 20);
});

test('what dotenv output holds of everyday values can be pushed again without a word', () => {
  const values = {
    HASH: '$2b$10$URL',
    URL: 'pg://a:b#c@db/x?y=1',
    PEM: 'top\nB=2\n',
    PATHS: 'D:\\new\\',
    JSON: '{"a": "#fff"}',
    NOTE: "it's",
    EMPTY: '',
    TOKEN: '0123456789abcdef0123456789abcdef',
    apiKeys: '',
    PASS: 'a#b\\',
    COLOUR: '#fff',
  };
  const { document, warnings } = readEnvFile(Buffer.from(writeFormat('dotenv', of(values))), {
    fileName: '',
  });
  expect([valuesOf(document), warnings]).toEqual([values, []]);
  expect(writeFormat('dotenv', document)).toBe(writeFormat('dotenv', of(values)));
  expect(parseDotenv(writeFormat('dotenv', document))).toEqual(values);
});

test('a value that names another key is spelt so that pushing it does not stop', () => {
  const values = { A: '1', B: "$A's\\", C: "`$A` it's" };
  const bytes = Buffer.from(writeFormat('dotenv', of(values)));
  expect(valuesOf(readEnvFile(bytes, { fileName: '' }).document)).toEqual(values);
});

test('a comment cannot make the output unreadable, or steer a terminal', () => {
  const document = { variables: [{ name: 'A', value: '1', above: 'a\0b', beside: '#\u001b[2J' }] };
  expect(writeFormat('dotenv', document)).toBe('# a b\nA=1 # [2J\n');
});

test.each(FORMATS)('%s refuses a name that holds syntax, without repeating it', (format) => {
  expect(writeFormat(format, of({ A: '1' }))).toContain('A');
  expect(() => writeFormat(format, of({ 'A=1\nB"': '1' }))).toThrow(/variable 1: its name is invalid$/);
});

test('github ends each value with a line that the value does not hold', () => {
  expect(writeFormat('github', of({ A: '', B: 'x\nSEALPOST_END\nC=1' }))).toBe(
    'A<<SEALPOST_END\n\nSEALPOST_END\nB<<SEALPOST_END_1\nx\nSEALPOST_END\nC=1\nSEALPOST_END_1\n',
  );
});

test.each(['UID', 'RANDOM', 'OPTIND'])('shell refuses %s, which bash would not keep', (name) => {
  expect(writeFormat('shell', of({ [`APP_${name}`]: '1' }))).toBe(`export APP_${name}='1'\n`);
  expect(() => writeFormat('shell', of({ [name]: '1' }))).toThrow(`cannot carry ${name}`);
});

test('docker, systemd and k8s are spelt as their manuals say', () => {
  expect(writeFormat('docker', of({ A: ' "x" # y' }))).toBe('A= "x" # y\n');
  expect(writeFormat('systemd', of({ A: 'a"b\\c$d`\ne' }))).toBe('A="a\\"b\\\\c\\$d\\`\ne"\n');
  const manifest = {
    apiVersion: 'v1',
    kind: 'Secret',
    metadata: { name: 'my-api-prod' },
    type: 'Opaque',
    data: { NO: 'MQ==', '0042': '' },
  };
  expect(
    parseYaml(writeFormat('k8s', of({ NO: '1', '0042': '' }), { name: '_My_API/prod' }), { version: '1.1' }),
  ).toEqual(manifest);
});

test.each([
  ['dotenv', { KEY: '#\'"`\\n\rhunter2' }],
  ['docker', { KEY: 'hunter2\nB=2' }],
  ['docker', { KEY: 'hunter2\r' }],
  ['shell', { 'KEY.1': 'hunter2' }],
  ['shell', { KEY: 'hunter2\0' }],
  ['dotenv', { KEY: 'hunter2\ud800' }],
  ['systemd', { KEY: 'hunter2\ufeff' }],
])('%s refuses %j by its key alone', (format, values) => {
  expect(writeFormat(format, of({ KEY: 'hunter2' }))).toContain('hunter2');
  const message = expect.stringMatching(/^(?!.*hunter2).*KEY/);
  expect(() => writeFormat(format, of(values))).toThrow(
    expect.objectContaining({ code: 'format_unfit', message }),
  );
});
