import fc from 'fast-check';
import { stringify as toToml } from 'smol-toml';
import { describe, expect, test } from 'vitest';
import { stringify as toYaml } from 'yaml';
import { syntaxOf } from '../src/syntaxes/detecting.ts';
import { importing } from './support.ts';

const aliases = Array.from({ length: 500 }, (_, index) => `k${index}`);

test.each([
  [
    'yaml',
    'a: !!binary ZmFrZQ==\nb: !!timestamp 2027-01-01\nc: !!int 007\nd: ~\ne:',
    { a: 'fake', b: '2027-01-01', c: '007', d: '~', e: '' },
    '',
  ],
  [
    'yaml',
    `a: &a x\n${aliases.map((key) => `${key}: *a`).join('\n')}`,
    Object.fromEntries(['a', ...aliases].map((key) => [key, 'x'])),
    '',
  ],
  [
    'yaml',
    'b: &b {x: 1, y: 2}\nc: {y: 3, <<: *b}',
    { b_x: '1', b_y: '2', c_y: '3', c_x: '1' },
    'joined nested names with "_": b_x',
  ],
  ['yaml', 'a: 1\nb: []\nc: {}', { a: '1' }, 'hold nothing: b, c'],
  ['yaml', '# top\na: |\n  # kept\nb: x #y', { a: '# kept\n', b: 'x' }, 'comments, by line: 1, 4'],
  ['yaml', 'a: &open sesame', { a: 'sesame' }, 'for an anchor'],
  ['yaml', '---\na: 1\n---\n', { a: '1' }, ''],
  ['toml', 'a = "#"\nb = 1 # why', { a: '#', b: '1' }, 'comments, by line: 2'],
  ['ini', '[core]\n\ta = 1\n\tb = "2"\n[none]', { core_a: '1', core_b: '2' }, '[none]'],
  [
    'properties',
    'u=jdbc\\:pg\\://db\np=a\\\\b\\u00e9\nq="x" # y',
    { u: 'jdbc:pg://db', p: 'a\\bé', q: '"x" # y' },
    '',
  ],
  ['properties', '! no \\\na : 1,\\\r\n   #2\\\\\nb==', { a: '1,#2\\', b: '=' }, 'comments, by line: 1'],
  ['properties', 'a=1\na=2', { a: '2' }, 'sets again, by line: 1'],
  ['properties', 'a=C:\\data', { a: 'C:data' }, 'dropped a backslash'],
  ['properties', 'a="b"', { a: '"b"' }, 'kept the quotes'],
  ['properties', 'a b ', { a: 'b ' }, 'kept the spaces'],
])('%s arrives, with a word on what changed (%#)', (syntax, text, values, note) => {
  const result = importing(syntax, text);
  expect(result.values).toEqual(values);
  expect(result.notes).toEqual(note ? expect.stringContaining(note) : '');
});

const laughs = Array.from({ length: 30 }, (_, n) => `a${n + 1}: &a${n + 1} [*a${n}, *a${n}]`).join('\n');

test.each([
  ['yaml', 'a: !unsafe "zq9x{{"', 'f:1: the tag !unsafe'],
  ['yaml', 'a: !Ref zq9x', 'the tag !Ref'],
  ['yaml', 'a: !!set {zq9x}', 'the tag !!set'],
  ['yaml', 'a: !zq9x', 'starts with !'],
  ['yaml', 'a: *zq9x', 'starts with *'],
  ['yaml', 'a: #zq9x', 'starts with & or #'],
  ['yaml', 'a: {{ zq9x }}', 'starts with {'],
  ['yaml', 'a: &a [*a]', 'starts with *'],
  ['yaml', 'a: !!binary /w==', 'secrets set a --from-file FILE --binary'],
  ['yaml', 'a: 1\na: zq9x', 'f:2: this key is set twice'],
  ['yaml', `a0: &a0 x\n${laughs}`, 'with its aliases written out'],
  ['yaml', 'a: 1\n\u00a0 b: zq9x', 'f:2: the name holds a no-break space (U+00A0)'],
  ['yaml', 'a: 1\nb:\u00a0zq9x', 'no-break space'],
  ['yaml', `a:\n  ${'b: '.repeat(20_000)}\nc: 1`, 'nested too deeply'],
  ['yaml', '__proto__: zq9x', 'f:1: the name takes only'],
  ['json', '{"a": 1,\n"\u200bb": "zq9x"}', 'f:2: the name holds a zero-width space'],
  ['json', '{"a":\n\u00a0"zq9x"}', 'line 2 has a stray character: it holds a no-break space'],
  ['json', '{"a": NaN}', 'line 1 has NaN'],
  ['json', '{"a": "\\ud800"}', 'half of a \\u pair'],
  ['toml', 'a = 1\n\u200bb = "zq9x"', 'f:2: this is not valid TOML: it holds a zero-width space'],
  ['ini', '[db]\na = x=1\n    zq9x=5', 'f:3: this line is indented, so it may continue line 2'],
  ['ini', 'a = #zq9x', 'may end in a comment'],
  ['ini', 'a = "zq9x" "b"', 'also stand inside'],
  ['ini', 'a = zq9x\na = 2', 'a on line 1 and a on line 2'],
  ['properties', 'a=C:\\users\\zq9x', 'f:1: \\u needs four'],
  ['properties', 'a=1\n#---\na=zq9x', 'another document'],
])('%s is refused by its cause, with no value (%#)', (syntax, text, cause) => {
  const { refusal } = importing(syntax, text);
  expect(refusal).toContain(cause);
  expect(refusal).not.toContain('zq9x');
});

test('--literal joins the continued lines of INI as Python does', () => {
  expect(importing('ini', 'a = x\n\n  y=5\nb = 2', { literal: true }).values).toEqual({
    a: 'x\n\ny=5',
    b: '2',
  });
});

test('a file with no ending is not taken for what a quoted value in it holds, nor .properties for .env', () => {
  expect(syntaxOf('.env.production', "CONF='\n[db]\nhost=a\n'\n")).toBe('dotenv');
  expect(() => syntaxOf('stdin', 'url=jdbc\\:pg\n')).toThrow('it may be .properties or .env');
});

describe('a generated document arrives whole or is refused', () => {
  const piece = fc.oneof(
    fc.constantFrom(
      ...'\' " \\ \\n \\u # ; = : - ~ ! & * | > { } [ ] , $ $$ 0042 1.50 NO null é 🌱 \u00a0 \u2028'.split(
        ' ',
      ),
      ' ',
      '\t',
      '\n',
      '\r',
    ),
    fc.string({ unit: 'grapheme', maxLength: 2 }),
  );
  const value = fc.array(piece, { maxLength: 5 }).map((pieces) => pieces.join(''));
  const key = fc.constantFrom('a', 'B', 'a_B', 'x.y', '0', 'null', 'constructor');
  const flat = fc.dictionary(key, value, { minKeys: 1, maxKeys: 4 });
  const { tree } = fc.letrec((tie) => ({
    node: fc.oneof(
      { maxDepth: 2 },
      value,
      value,
      tie('tree'),
      fc.array(tie('node'), { minLength: 1, maxLength: 2 }),
    ),
    tree: fc.dictionary(key, tie('node'), { minKeys: 1, maxKeys: 3 }),
  }));
  const pairsOf = (node, path = []) =>
    typeof node === 'string'
      ? [[path.join('_'), node]]
      : Object.entries(node).flatMap(([name, child]) => pairsOf(child, [...path, name]));
  const mapped = (values, change) =>
    Object.fromEntries(Object.entries(values).map(([name, text]) => [name, change(text)]));
  const lines = (values, write) => Object.entries(values).map(write).join('\n');
  const unit = (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  const javaEscaped = (text) => text.replace(/[\\:=#! ]/g, '\\$&').replace(/[^ -~]/g, unit);
  const iniQuoted = (text) => (text.includes('"') ? `'${text}'` : `"${text}"`);
  const oneLine = flat.map((values) => mapped(values, (text) => text.replace(/[\r\n]/g, '')));
  const dollars = (text) => text.split('$').join('$$');

  test.each([
    ['JSON', 'json', tree, (values) => JSON.stringify(values, null, '\t')],
    ['YAML', 'yaml', tree, (values) => toYaml(values, { lineWidth: 0 })],
    [
      'YAML in flow style',
      'yaml',
      tree,
      (values) => toYaml(values, { collectionStyle: 'flow', lineWidth: 0 }),
    ],
    ['TOML', 'toml', tree, toToml],
    ['INI', 'ini', oneLine, (values) => lines(values, ([name, text]) => `${name} = ${iniQuoted(text)}`)],
    [
      '.properties',
      'properties',
      flat,
      (values) => lines(values, ([name, text]) => `${name}=\\\n  ${javaEscaped(text)}`),
    ],
    [
      'a Secret',
      'yaml',
      flat,
      (values) =>
        toYaml({
          apiVersion: 'v1',
          kind: 'Secret',
          data: mapped(values, (text) => Buffer.from(text).toString('base64')),
        }),
    ],
    [
      'Compose with a mapping',
      'yaml',
      flat,
      (values) => toYaml({ services: { api: { environment: mapped(values, dollars) } } }, { lineWidth: 0 }),
    ],
    [
      'Compose with a list',
      'yaml',
      flat,
      (values) =>
        toYaml(
          {
            services: {
              api: { environment: Object.entries(values).map(([name, text]) => `${name}=${dollars(text)}`) },
            },
          },
          { lineWidth: 0 },
        ),
    ],
    [
      'SSM',
      'json',
      flat,
      (values) =>
        JSON.stringify({
          Parameters: Object.entries(values).map(([name, Value]) => ({
            Name: `/api/${name}`,
            Type: 'String',
            Value,
          })),
        }),
    ],
    [
      'Secrets Manager',
      'json',
      tree,
      (values) => JSON.stringify({ ARN: 'a', Name: 'n', SecretString: JSON.stringify(values) }),
    ],
    [
      'Vault',
      'json',
      tree,
      (data) => JSON.stringify({ data: { data, metadata: { version: 1, created_time: 'now' } } }),
    ],
    ['Doppler', 'json', flat, (values) => JSON.stringify(mapped(values, (computed) => ({ computed })))],
    [
      'Infisical',
      'json',
      flat,
      (values) => JSON.stringify(Object.entries(values).map(([key, value]) => ({ key, value }))),
    ],
  ])('%s', (_, syntax, documents, write) => {
    const numRuns = 400;
    let arrived = 0;
    const property = fc.property(documents, fc.constantFrom('\n', '\r\n'), (document, lineEnd) => {
      const { variables } = importing(syntax, write(document).replaceAll('\n', lineEnd));
      if (!variables) return;
      arrived++;
      expect(variables.map(({ name, value }) => [name, value]).sort()).toEqual(pairsOf(document).sort());
    });
    fc.assert(property, { seed: 11, numRuns });
    expect(arrived).toBeGreaterThan(0.9 * numRuns);
  });

  test.each(['yaml', 'ini', 'toml', 'properties'])(
    '%s that is typed with no quotes loses no word in silence',
    (syntax) => {
      let arrived = 0;
      const typed = fc
        .array(fc.oneof(piece, fc.constant('zq')), { maxLength: 5 })
        .map((pieces) => pieces.join(''));
      const property = fc.property(typed, typed, (first, second) => {
        const separator = syntax === 'yaml' ? ': ' : ' = ';
        const text = `a${separator}${first}zq\nb${separator}${second}\n`;
        const { values, notes } = importing(syntax, text);
        if (!values || notes) return;
        arrived++;
        const words = (all) => all.split('zq').length;
        expect(words(Object.entries(values).join())).toBe(words(text));
      });
      fc.assert(property, { seed: 12, numRuns: 1500 });
      expect(arrived).toBeGreaterThan(10);
    },
  );
});
