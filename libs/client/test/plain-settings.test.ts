import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readPlainSettings } from '../src/project/plain-settings.ts';
import { readYamlSettings } from '../src/project/yaml-text.ts';

const plain = (text) => readPlainSettings(Buffer.from(text));

test('a project file as init writes it needs no YAML parser', () => {
  expect(plain('label: API\nenv: prod\n')).toEqual({ label: 'API', env: 'prod' });
  expect(plain('# ours\r\n\r\nlabel: 007\r\nschema: ../.env.example')).toEqual({
    label: '007',
    schema: '../.env.example',
  });
});

test.each([
  '',
  'env: a\nenv: b',
  'env: a\n  b',
  'env: "a"',
  'env: a # b',
  '\ufeffenv: a',
  '# a\renv: b\nlabel: c',
])('%j is left to the YAML parser', (text) => expect(plain(text)).toBeUndefined());

test('whatever is read without the YAML parser reads the same with it', () => {
  const word = fc.oneof(
    fc.stringMatching(/^[\w./-]{1,6}$/),
    fc.constantFrom('null', 'no', '1e3', '0x1F', '.inf', '...', '---', '~', '*a', 'a:', 'é'),
  );
  const name = fc.constantFrom('label', 'env', 'schema', 'constructor', 'null', 'y');
  const setting = fc.tuple(name, word).map((pair) => pair.join(': '));
  const line = fc.oneof(
    { arbitrary: setting, weight: 6 },
    fc.string().map((text) => `#${text}`),
    fc.string({ maxLength: 2 }),
  );
  const file = fc
    .tuple(fc.array(line, { maxLength: 4 }), fc.constantFrom('\n', '\r\n'))
    .map(([lines, ending]) => lines.join(ending))
    .filter((text) => plain(text) !== undefined);
  const parsed = (text) => readYamlSettings(Buffer.from(text), 'a.yml', { code: 'bad', hint: '' });
  fc.assert(
    fc.property(file, (text) => void expect(plain(text)).toEqual(parsed(text))),
    { seed: 1, numRuns: 500 },
  );
});
