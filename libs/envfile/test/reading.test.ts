import { LIMITS } from '@sealpost/protocol';
import { parse } from 'dotenv';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { describeFinding, EnvFileError, readEnvFile } from '../src/index.ts';
// Model-written, most after the public bug report that `seen` names.
import cases from './fixtures/cases.json' with { type: 'json' };

function read(input, options = {}) {
  try {
    const { document, warnings } = readEnvFile(Buffer.from(input), { fileName: '.env', ...options });
    const values = Object.fromEntries(document.variables.map(({ name, value }) => [name, value]));
    return { outcome: warnings.length > 0 ? 'warn' : 'clean', values, findings: warnings, document };
  } catch (error) {
    if (!(error instanceof EnvFileError)) throw error;
    return { outcome: 'stop', findings: error.findings };
  }
}

test.each(cases)('$name', ({ input, input_base64, outcome, values, line, cause, literal, expand }) => {
  const bytes = input ?? Buffer.from(input_base64, 'base64');
  const result = read(bytes);
  expect([result.outcome, result.values]).toEqual([outcome, values]);
  if (outcome === 'stop')
    expect(result.findings[0]).toMatchObject({ line, cause: expect.stringContaining(cause) });
  expect(read(bytes, { literal: true }).values).toEqual(literal ?? values);
  if (expand) expect(read(bytes, { expand: true }).values).toEqual(expand);
});

test.each([
  ['ACCENT = #3fa9c2', 'hash_cuts_value'],
  ['PASS="otter"#93"', 'hash_cuts_value'],
  ['A="x" B="y"', 'two_assignments'],
  ['export A=1 B=2', 'two_assignments'],
  ['A=1\nB=$A/x', 'reference'],
  ['PATH=$PATH:/opt', 'reference'],
  ['USER="CORP\\robert"', 'windows_path'],
  ['A=\u2018x\u2019', 'typographic_quotes'],
  ['A="x\u201d', 'unclosed_quote'],
  ['A=x\u00ady', 'invisible_character'],
  ['A="x\u00a0"', 'invisible_character'],
  ['A=x\u001b[0m', 'invisible_character'],
  ['\u200bA=x', 'invalid_key'],
  ['# note\u2028A=x', 'line_separator'],
  ['KEY=bm90IGEgcmVhbCBrZXksIG9ubHkgYSBzYW1wbGUg\nZm9yIHRlc3RzLg==', 'wrapped_value'],
  ['<<<<<<< HEAD\nA=1\n=======\nA=2\n>>>>>>> theirs', 'merge_conflict'],
  ['{\n  "A": "1"\n}', 'other_format'],
  ['db:\n  host: x', 'other_format'],
  ['db: \n  host: x', 'nested_yaml'],
  ['A: |\n  b: 1', 'nested_yaml'],
  ['set A=1', 'shell_command'],
  ['$env:A="1"', 'shell_command'],
  ['A=x\ufe0f', 'invisible_character'],
  ['A=x\u034f', 'invisible_character'],
  ['A=x\uffa0', 'invisible_character'],
  ['A=é\u200e', 'invisible_character'],
  ['A=1\ufeffB=2', 'invisible_character'],
  ['A=\u2032x\u2032', 'typographic_quotes'],
  ['A="sale\nB = 2\nC = 27"', 'swallowed_lines'],
  ['A="sale\n2FA=27"', 'swallowed_lines'],
  ['KEY=bm90IGEgcmVhbCBrZXksIG9ubHkgYSBz_W1wbGUg\nZm9-IHRlc3RzLg==', 'wrapped_value'],
])('%j stops: %s', (input, code) => {
  expect(read(input)).toMatchObject({
    outcome: 'stop',
    findings: expect.arrayContaining([expect.objectContaining({ code })]),
  });
});

test.each([
  'FAMILY=👩‍👩‍👧',
  'KEYCAP=1\ufe0f\u20e3',
  'HELLO=שלום!\u200f',
  'TOKEN=0123456789abcdef0123456789abcdef\ndb_user=',
  'A=1\n\ufeffB=2',
  'A = 1\rB\t=\t"2"\r',
  "OUT='D:\\data\\'\nNEXT='kept'",
  'EMPTY= # soon\nPRICE=5$',
])('%j is clean', (input) => {
  expect(read(input)).toMatchObject({ outcome: 'clean', values: parse(input) });
});

test.each([
  ['A=1 B=2', 'assignment_in_value'],
  ['A=1 ; note', 'comment_in_value'],
  ['A="x\\\ny"', 'kept_backslash'],
  ['A=x\u00a0y', 'odd_space'],
])('%j warns: %s', (input, code) => {
  expect(read(input)).toMatchObject({ values: parse(input), findings: [{ code, key: 'A', line: 1 }] });
});

test.each(['KEY="top\nzq9x=a#b', 'stray\n\nB=1\nzq9x=a#b', 'KEY={\nzq9x: "a",\n}', 'KEY: |\n  zq9x: a#b'])(
  'what only looks like a key in %j is not repeated',
  (input) => {
    expect(read('zq9x=a#b').findings[0].key).toBe('zq9x');
    const { findings } = read(input);
    expect(findings.length).toBeGreaterThan(1);
    expect(JSON.stringify(findings)).not.toContain('zq9x');
  },
);

describe('a config file in single quotes', () => {
  test.each([
    '# pool\nsize=5\n  timeout=30\n',
    '\n# the pool\n  SIZE=5\n  TIMEOUT=30',
    '[db]\nHOST=a\nPORT=5432',
    'server {\n  # local only\n  listen=80;\n}',
    '\n; pool\n\tsize=5\n\tsalt=YWJj==',
  ])('goes in as it is: %j', (config) => {
    expect(read(`CONF='${config}'\nNEXT=1\n`)).toMatchObject({
      outcome: 'clean',
      values: { CONF: config, NEXT: '1' },
    });
  });

  test.each([
    "A='sale\nB=2\nC=27'",
    "A='sale\n# the database\nB=2\nC=27'",
    "A='\nB=2\nC=27'",
    "  A='sale\n  # the database\n  B=2\n  C=27'",
    "a='sale\n# the database\nb=2\nc=27'",
    "A='sale\n# the database\n  B=2\nC='",
  ])('is not what a lost quote makes: %j', (input) => {
    expect(read(input).findings).toMatchObject([{ code: 'swallowed_lines' }]);
  });
});

test.each([
  ['A=1\n\u200bB=2', 'a zero-width space (U+200B)'],
  ['A=1\nB\u00adC=2', 'a soft hyphen (U+00AD)'],
  ['A=1\n\u2060# note', 'a word joiner (U+2060)'],
  ['A=1\nB=x\u{e0001}', 'an invisible character (U+E0001)'],
])('the invisible character in %j is named', (input, name) => {
  expect(read(input).findings).toMatchObject([{ line: 2, cause: expect.stringContaining(name) }]);
});

test('--encoding is advised only to a caller that has it', () => {
  const advice = (options) => read([0x41, 0x3d, 0xe9], options).findings[0].fix;
  expect(advice({ encoding: undefined })).toContain('--encoding');
  expect(advice({})).toBe('save the file as UTF-8');
});

test('the lines that the document does not hold whole are known', () => {
  const file = Buffer.from('A=1\nA=1\nB=old\nB=new\nC=a#b\nD="C:\\new"\nE=1 # fine\n');
  expect(readEnvFile(file, { fileName: '.env', literal: true }).lostLines).toEqual([3, 5, 6]);
});

test('every offending line is named', () => {
  expect(read('stray\n'.repeat(3000)).findings).toHaveLength(3000);
});

test('limits are refused by name, and a value too long for an environment only warns', () => {
  const variables = (count) => Array.from({ length: count }, (_, index) => `V${index}=1\n`).join('');
  const quoted = (bytes) => `A="${'x'.repeat(bytes - 1)}"`;
  expect(read(variables(LIMITS.setVariables)).outcome).toBe('clean');
  expect(() => read(variables(LIMITS.setVariables + 1))).toThrow('10,000 variables');
  expect(read(quoted(LIMITS.environmentEntryBytes - 1)).outcome).toBe('clean');
  for (const bytes of [LIMITS.environmentEntryBytes, LIMITS.setBytes])
    expect(read(quoted(bytes)).findings).toMatchObject([{ code: 'too_long', severity: 'warn' }]);
  expect(() => read(quoted(LIMITS.setBytes + 1))).toThrow('4 MiB');
});

test('each encoding gives the same values, and a code page is taken only by name', () => {
  const text = 'WORD=größe €\n';
  const utf32 = Buffer.from(
    Uint32Array.from(`\ufeff${text}`, (character) => character.codePointAt(0)).buffer,
  );
  const legacy = Buffer.from(text.replace('€', '\x80'), 'latin1');
  const files = [
    Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    Buffer.from(text, 'utf16le').swap16(),
    utf32,
  ];
  for (const bytes of files) expect(read(bytes).values).toEqual({ WORD: 'größe €' });
  expect(read(utf32.subarray(4), { encoding: 'UTF-32LE' }).values).toEqual({ WORD: 'größe €' });
  expect([read(legacy).outcome, read(legacy, { encoding: 'windows-1252' }).values]).toEqual([
    'stop',
    { WORD: 'größe €' },
  ]);
  expect(() => read(legacy, { encoding: 'klingon' })).toThrow(expect.objectContaining({ code: 'usage' }));
});

test('comments and order are kept', () => {
  expect(read('# top\n\nB=1 # beside\nA=2\n# end').document).toEqual({
    variables: [
      { name: 'B', value: '1', above: '# top\n\n', beside: '# beside' },
      { name: 'A', value: '2' },
    ],
    footer: '# end\n',
  });
});

describe('--expand', () => {
  const expanded = (input) => read(input, { expand: true });

  test('resolves from the file alone, above before below, and never in single quotes', () => {
    const { values } = expanded(
      "A=1\nA=${A}2\nB=$A-${LATER}\nC=${NONE:-${A}}\nD='$A'\nE=\\$A\nF=$D\nLATER=z",
    );
    expect(values).toEqual({ A: '12', B: '12-z', C: '12', D: '$A', E: '$A', F: '$A', LATER: 'z' });
  });

  test.each([
    ['A=$HOME', 'undefined_reference'],
    ['A=$B\nB=$A', 'bad_reference'],
    ['B=1\nA=${B:+x}', 'bad_reference'],
    ['B=1\nA=${B', 'bad_reference'],
  ])('stops at %j', (input, code) =>
    expect(expanded(input)).toMatchObject({
      outcome: 'stop',
      findings: expect.arrayContaining([expect.objectContaining({ code })]),
    }),
  );

  test('does not call a chain that ends in an undefined name circular', () => {
    const codes = expanded('A=$B\nB=$NONE').findings.map(({ code }) => code);
    expect(codes).toEqual(['undefined_reference', 'undefined_reference']);
  });

  test('cannot be made to blow up', () => {
    const doubling = Array.from({ length: 60 }, (_, index) => `V${index + 1}=$V${index}\${V${index}}`);
    expect(() => expanded(['V0=xx', ...doubling].join('\n'))).toThrow(
      expect.objectContaining({ code: 'set_too_large' }),
    );
  });
});

describe('any file', () => {
  const piece = fc.constantFrom(
    ...'A B_2 export = = = : # \' \' " " ` \\ \\n $ ${A} ; // é \u2028 \u00a0 zq9x zq9x'.split(' '),
    ' ',
    '\t',
    '\n',
    '\r\n',
  );
  const line = fc.tuple(
    fc.constantFrom('A=', 'B=', 'C="', "D='", 'export E = ', 'F: ', '#', ''),
    fc.array(piece, { maxLength: 6 }),
  );
  const file = fc
    .array(line, { maxLength: 4 })
    .map((lines) => lines.map(([start, pieces]) => start + pieces.join('')).join('\n'));

  test("gives dotenv's values, or stops", () => {
    let compared = 0;
    const property = fc.property(file, fc.boolean(), (input, literal) => {
      const { values } = read(input, { literal });
      if (values) expect((compared++, values)).toEqual(parse(input));
    });
    fc.assert(property, { seed: 18, numRuns: 20_000 });
    expect(compared).toBeGreaterThan(4000);
  });

  test('of any bytes is read, or stops with findings', () => {
    const mark = fc.constantFrom(
      [],
      [0xff, 0xfe],
      [0xfe, 0xff],
      [0xff, 0xfe, 0, 0],
      [0x41, 0x3d],
      [0x41, 0, 0x3d, 0],
    );
    const property = fc.property(mark, fc.uint8Array(), fc.boolean(), (start, rest, expand) => {
      const { values, findings } = read([...start, ...rest], { expand });
      expect(values !== undefined || findings.length > 0).toBe(true);
    });
    fc.assert(property, { seed: 20, numRuns: 2000 });
  });

  test('is reported without a word of any value', () => {
    const property = fc.property(file, fc.boolean(), (input, expand) => {
      const messages = read(input, { expand }).findings.map((finding) =>
        describeFinding('.env', { ...finding, key: undefined }),
      );
      expect(messages.join()).not.toContain('zq9x');
    });
    fc.assert(property, { seed: 19, numRuns: 2000 });
  });
});
