import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { prepareTemplate } from '../src/templates/prepare.ts';

const AWKWARD = `hunter2 "a" 'b' \\ $(id) \`id\` {{ USER }}\n- é\u2028😀: #&/?`;
const secrets = new Map(Object.entries({ USER: 'app', PASSWORD: AWKWARD, 'a.b': 'dotted' }));

let folder;
beforeEach(() => void (folder = fs.mkdtempSync(join(tmpdir(), 'sealpost-test-'))));
afterEach(() => fs.rmSync(folder, { recursive: true }));

const at = (name) => join(folder, name);
const read = (name) => fs.readFileSync(at(name), 'utf8');
const modeOf = (name) => fs.statSync(at(name)).mode & 0o777;
const render = async (source, destination) =>
  (await prepareTemplate(at(source), at(destination), secrets)).write();
function put(name, content) {
  fs.mkdirSync(dirname(at(name)), { recursive: true });
  fs.writeFileSync(at(name), content);
}
async function filled(template) {
  put('in', template);
  await render('in', 'out');
  return read('out');
}

describe('one template', () => {
  test('each filter gives what a reader of that language turns back into the value', async () => {
    expect(await filled('{{ PASSWORD }}')).toBe(AWKWARD);
    expect(JSON.parse(await filled('{"p": {{ PASSWORD | json }}}'))).toEqual({ p: AWKWARD });
    expect(parse(await filled('p: {{ PASSWORD | yaml }}\n'))).toEqual({ p: AWKWARD });
    const script = await filled('printf %s {{ PASSWORD | shell }}');
    expect(execFileSync('sh', ['-c', script], { encoding: 'utf8' })).toBe(AWKWARD);
    const url = new URL(await filled('https://u:{{ PASSWORD | url }}@db.example/'));
    expect([decodeURIComponent(url.password), url.host]).toEqual([AWKWARD, 'db.example']);
    expect(Buffer.from(await filled('{{ PASSWORD | base64 }}'), 'base64').toString()).toBe(AWKWARD);
  });

  test('a name may be optional, or hold a dot', async () => {
    const template = '{% if NONE %}x{% endif %}{{ NONE | default: "d" }} {{ ["a.b"] }}';
    expect(await filled(template)).toBe('d dotted');
  });

  test('a byte-order mark or UTF-16 changes nothing', async () => {
    expect(await filled('\ufeffu={{ USER }}\r\n')).toBe('u=app\r\n');
    expect(await filled(Buffer.from('\ufeffu={{ USER }}\r\n', 'utf16le'))).toBe('u=app\r\n');
  });

  test.each([
    ['{{ PASWORD }}', 'there is no variable PASWORD'],
    ['{{ size }}', 'there is no variable size'],
    ['{{ constructor }}', 'there is no variable constructor'],
    ['{{ a.b }}', 'a.b has a dot'],
    ['{{ [PASSWORD] }}', 'this looks up a name'],
    ['{{ USER | jsno }}', 'there is no filter jsno'],
    ['{% include "in" %}', 'include is not allowed'],
    ['{% liquid render "in" %}', 'render is not allowed'],
    ['{% layout "in" %}', 'layout is not allowed'],
    ['{% endif %}', 'the tag endif is unknown'],
    ['{{ USER hunter2', 'what opens here is never closed'],
    ['{% if USER %}hunter2', 'what opens here is never closed'],
    ['{{ }}', 'this is not valid Liquid'],
    ['{{ USER json }}', 'a word follows the name'],
    ['{{ USER | where_exp: "x", PASSWORD }}', 'there is no filter where_exp'],
    ['{{ nil | json }}', 'a filter or tag cannot work'],
    ['{% for i in (1..999999999) %}{% endfor %}', 'the template takes more than'],
    [`{% for i in (1..9999) %}${'x'.repeat(9999)}{% endfor %}`, 'the template takes more than'],
    [Buffer.from('é {{ USER }}', 'latin1'), 'invalid UTF-8'],
  ])('fault %# is named by line, without a value, and the file in place stays', async (bad, cause) => {
    await filled('good');
    const error = await filled(Buffer.concat([Buffer.from('one\r\n'), Buffer.from(bad)])).catch((e) => e);
    expect(error.message).toContain(`${at('in')}:2: ${cause}`);
    expect(`${error.stack} ${error.hint} ${error.cause}`).not.toContain('hunter2');
    expect(read('out')).toBe('good');
  });

  test('only a difference in content or mode is a change', async () => {
    await filled('{{ USER }}');
    const changed = async (values) => (await prepareTemplate(at('in'), at('out'), values)).changed;
    expect([await changed(secrets), await changed(new Map([['USER', 'other']]))]).toEqual([false, true]);
    fs.chmodSync(at('out'), 0o644);
    await render('in', 'out');
    expect(modeOf('out')).toBe(0o600);
  });
});

describe('a tree', () => {
  test('templates are filled, other files copied, and links within it followed', async () => {
    const binary = Buffer.from([0x89, 0, 0xff, 0x7b, 0x7b]);
    put('src/..data/app.conf', '{{ USER }}');
    fs.symlinkSync('..data/app.conf', at('src/app.conf'));
    put('src/deep/logo.png', binary);
    await render('src', 'new/out');
    expect(fs.readdirSync(at('new/out'))).toEqual(['app.conf', 'deep']);
    expect(read('new/out/app.conf')).toBe('app');
    expect(fs.readFileSync(at('new/out/deep/logo.png'))).toEqual(binary);
    expect(['new', 'new/out/deep', 'new/out/app.conf'].map(modeOf)).toEqual([0o700, 0o700, 0o600]);
  });

  test.each([
    ['a bad template', () => put('src/z', '{{ NONE }}'), 'z:1: there is no variable'],
    ['a link out of it', () => fs.symlinkSync('../out/a', at('src/z')), 'leads out of'],
    ['a circle', () => fs.symlinkSync('.', at('src/z')), 'leads back'],
    ['a pipe', () => execFileSync('mkfifo', [at('src/z')]), 'pipe'],
    ['a folder in the way', () => [put('src/z', ''), put('out/z/y', '')], 'is a folder'],
  ])('%s leaves every file as it was', async (_, spoil, cause) => {
    put('src/a', 'old');
    await render('src', 'out');
    put('src/a', 'new');
    spoil();
    await expect(render('src', 'out')).rejects.toThrow(cause);
    expect(read('out/a')).toBe('old');
  });

  test('the templates are never written over', async () => {
    put('src/a', '{{ USER }}');
    fs.symlinkSync('src', at('link'));
    await expect(render('src/a', 'link/a')).rejects.toThrow('among the templates');
    await expect(render('src', 'src/out')).rejects.toThrow('among the templates');
    expect(read('src/a')).toBe('{{ USER }}');
  });
});

describe('a link at the destination', () => {
  beforeEach(() => {
    put('in', '{{ USER }}');
    put('real/file', 'old');
    fs.mkdirSync(at('home'));
    fs.symlinkSync('../real/file', at('home/file'));
    fs.symlinkSync('../real', at('home/folder'));
  });

  test("is followed and kept when it is the user's own", async () => {
    await render('in', 'home/file');
    expect([read('real/file'), fs.readlinkSync(at('home/file'))]).toEqual(['app', '../real/file']);
  });

  test.runIf(process.geteuid() === 0)("is not followed in another user's folder", async () => {
    fs.chownSync(at('home'), 4242, 4242);
    await render('in', 'home/plain');
    for (const path of ['home/file', 'home/folder/file'])
      await expect(render('in', path)).rejects.toMatchObject({ code: 'unsafe_path' });
    expect([read('home/plain'), read('real/file')]).toEqual(['app', 'old']);
  });
});
