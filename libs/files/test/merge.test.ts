import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { mergeInto } from '../src/merge/index.ts';

/** Sets each of `places`, written as `outer/inner`, to one value. */
function merge(kind, content, places, value = 'new', quote = undefined) {
  const settings = places.split(' ').map((place) => ({ keys: place.split('/'), value, name: 'KEY', quote }));
  return mergeInto(kind, 'file', Buffer.from(content), settings);
}

const EDITS = [
  ['json', '', 'a/b', '{\n  "a": {\n    "b": "new"\n  }\n}\n'],
  [
    'json',
    '{"n":1.10, "big":9007199254740993,"p":null}',
    'p',
    '{"n":1.10, "big":9007199254740993,"p":"new"}',
  ],
  ['json', '{\n\t"a": 1 // why\n}\n', 'b/c', '{\n\t"a": 1, // why\n\t"b": {\n\t\t"c": "new"\n\t}\n}\n'],
  ['json', '{\n  "a": [{"p": ""}],\n}', 'a/0/p b', '{\n  "a": [{"p": "new"}],\n  "b": "new",\n}'],
  ['json', '{"a": 1}\n', 'ghcr.io/auth', '{"a": 1, "ghcr.io": {"auth": "new"}}\n'],
  ['yaml', '# only this\n', 'a/b', '# only this\na:\n  b: "new"\n'],
  ['yaml', '---\n', 'a', '---\na: "new"\n'],
  ['yaml', "a:   old  # why\n\nb: [1,  0o7, 'x']\n", 'a', 'a:   "new"  # why\n\nb: [1,  0o7, \'x\']\n'],
  [
    'yaml',
    'a:\n    x: 1 # x\n\n# b\nb: 2\n',
    'a/w/z',
    'a:\n    x: 1 # x\n    w:\n        z: "new"\n\n# b\nb: 2\n',
  ],
  ['yaml', 'a: | # why\n  one\n  two\nb:\nc: # c\n', 'a b c', 'a: "new" # why\nb: "new"\nc: "new" # c\n'],
  [
    'yaml',
    'a:\nb: { x: 1 }\nc: {}\n',
    'a/p b/p c/p',
    'a:\n  p: "new"\nb: { x: 1, p: "new" }\nc: {p: "new"}\n',
  ],
  [
    'yaml',
    'l:\n- u: 1\n  t: |\n    x\n- u: 2',
    'l/0/p z',
    'l:\n- u: 1\n  t: |\n    x\n  p: "new"\n- u: 2\nz: "new"\n',
  ],
  ['yaml', 'a: &p old\nb: *p\nc: !Ref x\n', 'a', 'a: &p "new"\nb: *p\nc: !Ref x\n'],
  ['ini', '', 's/k', '[s]\nk = new\n'],
  ['ini', '[a]\nk=1\n\n; b\n[b]\nK =  2 ; why\n', 'b/k a/j', '[a]\nk=1\nj=new\n\n; b\n[b]\nK =  new ; why\n'],
  [
    'ini',
    '[a "x"]\n\tk = "1 ; 2"\n[b]\nflag\n',
    'b/k c/k',
    '[a "x"]\n\tk = "1 ; 2"\n[b]\nflag\n\tk = new\n\n[c]\n\tk = new\n',
  ],
  ['ini', 'host:_token=1\n[a]\nk: "x=y"\n', 'host:_token a/k', 'host:_token=new\n[a]\nk: "new"\n'],
  ['ini', 'K = 1\nk =\u00a02\n', 'k', 'K = 1\nk =new\n'],
  ['netrc', '', 'h/password h/login', 'machine h login new password new\n'],
  [
    'netrc',
    '# machine h\nmachine h\n  login "a b"\n',
    'h/password',
    '# machine h\nmachine h\n  login "a b"\n  password new\n',
  ],
  [
    'netrc',
    'machine g password h\ndefault login a\n',
    'h/login',
    'machine g password h\nmachine h login new\ndefault login a\n',
  ],
  ['netrc', 'macdef m\nmachine h\n', 'h/login', 'macdef m\nmachine h\n\nmachine h login new\n'],
];

describe.each(EDITS)('%s %j', (kind, before, places, after) => {
  test('changes only what is named, once, however the file was saved', () => {
    const savers = [(text) => Buffer.from(text), (text) => Buffer.from(`\ufeff${text}`, 'utf16le')];
    if (before.includes('\n')) {
      savers.push((text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`));
      savers.push((text) => Buffer.from(text.replaceAll('\n', '\r')));
    }
    for (const save of savers) {
      expect(merge(kind, save(before), places).toString('latin1')).toBe(save(after).toString('latin1'));
      expect(merge(kind, save(after), places)).toEqual(save(after));
    }
  });
});

test.each([
  ['json', '{\n"a": hunter2}', 'a', 'not valid JSON'],
  ['json', `{\n"a": "${'hunter2'.repeat(99)}\\n${'x'.repeat(99)}`, 'a', 'not valid JSON'],
  ['json', '{"a": 1,\n"a": 2}', 'a', 'a is there twice'],
  ['json', '{\n"a": {}}', 'a', 'holds more than one value'],
  ['json', '{"x": {},\n"a": "hunter2"}', 'x/y a/b', 'a has no place for b'],
  ['json', '\n{"a": {"b": 1}}', 'a.b', 'no key a.b'],
  ['yaml', 'a: 1\nb: hunter2: x\n', 'a', 'not valid YAML'],
  ['yaml', 'a: 1\n---\na: 2\n', 'a', 'multiple docs'],
  ['yaml', 'a: &x {p: 1}\nb: *x\n', 'b/p', 'alias'],
  ['yaml', 'a: &x {d: {u: 1}}\nb: {<<: *x}\n', 'b/d/p', 'could hide'],
  ['yaml', '\na: !vault hunter2\n', 'a', 'a tag'],
  ['ini', '\n[hunter2\n', 'k', 'section header'],
  ['ini', 'k=1\nk=2\n', 'k', 'twice'],
  ['ini', '\nk=1\n  hunter2\n', 'k', 'next line'],
  ['ini', Buffer.from('\nk=é', 'latin1'), 'k', 'UTF-8'],
  ['netrc', 'machine h\npassword my hunter2 x', 'h/login', 'not valid netrc'],
  ['netrc', 'machine h\nmachine H', 'h/login', 'twice'],
])('%s fault %# is named by its line, which is not quoted', (kind, content, places, cause) => {
  expect(() => merge(kind, content, places)).toThrow(new RegExp(`^file:2: (?!.*hunter2).*${cause}`));
});

test('any value stays one string in JSON and YAML, and the rest reads as before', () => {
  const marks = fc.constantFrom(...'"\'\\\n\r\t#:{}[],&*!|>- $1\u0085\u2028\ufeff');
  const text = fc.oneof(fc.string({ unit: marks }), fc.string({ unit: 'binary' }));
  fc.assert(
    fc.property(text, (value) => {
      const expected = { a: { p: value, q: 1, r: value }, z: [true] };
      const json = '{"a": {"p": "", "q": 1}, "z": [true]}';
      expect(JSON.parse(merge('json', json, 'a/p a/r', value).toString())).toEqual(expected);
      for (const yaml of [json, 'a:\n  p: >\n    x\n  q: 1\nz:\n- true\n'])
        expect(parse(merge('yaml', yaml, 'a/p a/r', value).toString())).toEqual(expected);
    }),
    { seed: 7, numRuns: 150 },
  );
});

test.each([
  ['ini', 'x\n[admin]'],
  ['ini', 'x\\'],
  ['ini', ' x'],
  ['ini', 'x;y'],
  ['netrc', 'x machine other'],
  ['netrc', '#x'],
  ['netrc', 'default'],
  ['netrc', ''],
])('%s refuses %j by name', (kind, value) => {
  expect(() => merge(kind, '', 'h/password', value)).toThrow('cannot carry KEY');
});

test('INI takes the characters that readers differ on once told how', () => {
  for (const [quote, line] of [
    [true, 'k = "a;\\"b"\n'],
    [false, 'k = a;"b\n'],
  ]) {
    expect(merge('ini', '', 'k', 'a;"b', quote).toString()).toBe(line);
    expect(merge('ini', line, 'k', 'a;"b', quote).toString()).toBe(line);
  }
});
