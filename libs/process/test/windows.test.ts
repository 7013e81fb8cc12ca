// What can be told without Windows. e2e/platforms/ tries the same against a cmd.exe.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { batchCommandLine } from '../src/windows/batch.ts';
import { findProgram } from '../src/windows/lookup.ts';

const refusal = (code, more = {}) => expect.objectContaining({ code, ...more });

describe('finding a program', () => {
  const FILES = String.raw`C:\work\npm.cmd C:\work\local.bat C:\work\app.js C:\node\npm C:\node\npm.cmd C:\node\npm.ps1
    C:\node\tool.js C:\node\both.cmd C:\node\both.exe C:\late\npm.exe C:\late\tool.exe C:\late\python3.12.exe C:\a;b\odd.exe`;
  const files = FILES.toLowerCase().split(/\s+/);
  const ENV = { Path: String.raw`;C:\node;;"C:\a;b";C:\late\;`, PathExt: '.COM;.EXE;.BAT;.CMD;.JS' };
  const find = (command, env = {}) =>
    findProgram(
      command,
      { ...ENV, ...env },
      { currentFolder: 'C:\\work', hasFile: (path) => files.includes(path.toLowerCase()) },
    );

  test.each([
    ['npm', 'C:\\node\\npm.cmd'],
    ['NPM.CMD', 'C:\\node\\NPM.CMD'],
    ['both', 'C:\\node\\both.exe'],
    ['tool', 'C:\\late\\tool.exe'],
    ['python3.12', 'C:\\late\\python3.12.exe'],
    ['odd', 'C:\\a;b\\odd.exe'],
    ['.\\local', 'C:\\work\\local.bat'],
    ['./npm', 'C:\\work\\npm.cmd'],
    ['C:/late/npm', 'C:\\late\\npm.exe'],
  ])('%s is %s', (command, path) => expect(find(command)).toBe(path));

  test("PATHEXT's order counts, and without it Windows' own", () => {
    expect(find('both', { PathExt: '.CMD;.EXE' })).toBe('C:\\node\\both.cmd');
    expect(find('both', { PathExt: undefined })).toBe('C:\\node\\both.exe');
  });

  test('the current folder counts only where PATH names it', () => {
    expect(find('local', { Path: '.' })).toBe('C:\\work\\local.bat');
    expect(() => find('local')).toThrow(
      refusal('command_not_found', { hint: expect.stringContaining('.\\local') }),
    );
  });

  test.each([
    ['./app.js', 'command_not_executable'],
    ['npm.ps1', 'command_not_executable'],
    // Windows would drop the dot or the space, and run a script that was not quoted for.
    ['npm.cmd.', 'command_not_found'],
    ['npm.cmd ', 'command_not_found'],
    ['echo', 'command_not_found'],
    ['', 'command_not_found'],
  ])('"%s" is refused', (command, code) => expect(() => find(command)).toThrow(refusal(code)));
});

describe('arguments for a script', () => {
  const line = (...args) => batchCommandLine('C:\\x.cmd', args, ['Db_Pass', 'Path']);
  const tail = (...args) => /^\/d \/e:on \/v:off \/s \/c ""C:\\x\.cmd" (.*)"$/s.exec(line(...args))[1];

  test.each([
    ['--save-dev', '--save-dev'],
    ['C:\\a\\b.js', 'C:\\a\\b.js'],
    ['', '""'],
    ['a=b', '"a=b"'],
    ['a&b|c^d', '"a&b|c^d"'],
    ['" & calc & "', '""" & calc & """'],
    ['C:\\a\\', '"C:\\a\\\\"'],
    ['a\\"b', '"a\\\\""b"'],
    ['%unset%', '"%%cd:~,%unset%%cd:~,%"'],
    ['Hi! Bye!', '"Hi! Bye!"'],
  ])('%s is written %s', (argument, written) => expect(tail(argument)).toBe(written));

  test("a percent sign in the script's path is guarded too", () => {
    expect(batchCommandLine('C:\\%Path%\\x.cmd', [], ['Path'])).toContain(
      '"C:\\%%cd:~,%Path%%cd:~,%\\x.cmd"',
    );
  });

  test.each([
    ['a\nb'],
    ['a\rb'],
    ['a\x1ab'],
    ['%DB_PASS%'],
    ['50% of %db_pass:~0,4%'],
    ['!DB_PASS!'],
    ['!DB_^PASS!'],
    ['%DB_PASS:a', 'b=c%'],
    ['%DB_!x!PASS%'],
    ['!DB_%9PASS!'],
    ['%%DB_%x%PASS%%'],
    ['%DB_%cd:~,%PASS%'],
    ['x'.repeat(8191)],
  ])('refusal %#', (...args) => expect(() => line(...args)).toThrow(refusal('unsafe_argument')));

  test('nothing that cmd.exe acts on ever stands outside quotes, and a program reads the arguments back', () => {
    const text = fc.string({ unit: fc.constantFrom(...'a é\t"\\&|<>^()=;,') });
    const readBack = (word) =>
      word.startsWith('"')
        ? word.slice(1, -1).replace(/(\\*)\1(""|$)/g, (_, half, quote) => half + quote.slice(1))
        : word;
    fc.assert(
      fc.property(fc.array(text, { minLength: 1 }), (args) => {
        const written = tail(...args);
        expect(written.replace(/"[^"]*"/g, '')).toMatch(/^[a \\]*$/);
        expect(written.match(/(?:"[^"]*"|[^ "])+/g).map(readBack)).toEqual(args);
      }),
      { seed: 1, numRuns: 300 },
    );
  });
});
