import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { buildSync } from 'esbuild';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { writeFailed } from '../src/store/files.ts';
import { Home } from '../src/store/home.ts';
import { withLock } from '../src/store/lock.ts';
import { keepDelivered, readKept } from '../src/store/offline-cache.ts';

const FILE = { name: 'list.json', isValid: (fields) => Array.isArray(fields.items), remedy: 'delete it' };
const adding = (item) => (stored) => ({ items: [...new Set([...(stored?.items ?? []), item])] });
let folder, home, lock;

beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'sealpost-home-'));
  [home, lock] = [new Home(folder), join(folder, 'lock')];
});
afterEach(() => {
  vi.useRealTimers();
  rmSync(folder, { recursive: true });
});

const [{ text: bundle }] = buildSync({
  entryPoints: [join(import.meta.dirname, '../src/store/home.ts')],
  bundle: true,
  platform: 'node',
  write: false,
}).outputFiles;

/** Another process, which adds `item` after it has run `before`. */
function other(item, before = '') {
  const child = spawn(process.execPath, ['--input-type=commonjs'], { stdio: ['pipe', 'inherit', 'inherit'] });
  child.stdin.end(`${before};${bundle};
    new Home(${JSON.stringify(folder)}).update({ name: 'list.json', isValid: () => true },
      (stored) => ({ items: [...(stored?.items ?? []), ${item}] }));`);
  return once(child, 'exit');
}

const DIE_IN_WRITE = `require('fs').fsyncSync = () => process.kill(process.pid, 'SIGKILL')`;

test('the lock and the draft that a kill leaves go at the next write, while they are still young', async () => {
  await other(1, DIE_IN_WRITE);
  expect(readdirSync(folder).sort()).toEqual([expect.stringMatching(/^\.list\.json.*\.tmp$/), 'lock']);
  // With the clock stopped, age can clear nothing.
  vi.useFakeTimers({ toFake: ['Date'], now: statSync(lock).mtimeMs });
  await home.update(FILE, adding(2));
  expect([readdirSync(folder), home.read(FILE).items]).toEqual([['list.json'], [2]]);
});

test('processes that meet at a dead lock lose no change', async () => {
  await other(0, DIE_IN_WRITE);
  const items = [1, 2, 3, 4, 5, 6, 7, 8];
  await Promise.all(items.map((item) => other(item)));
  expect(home.read(FILE).items.sort()).toEqual(items);
});

test.each([
  ['release 0.1.0', () => ''],
  ['a live process', () => withLock(lock, () => readFileSync(lock, 'utf8'))],
  ['another host', () => '0123456789ab-4194303'],
])('the lock of %s holds until it is old', async (_, markOf) => {
  writeFileSync(lock, await markOf());
  vi.useFakeTimers({ toFake: ['Date'] });
  const updating = home.update(FILE, adding(1));
  await sleep(150);
  expect(home.read(FILE)).toBeUndefined();
  vi.setSystemTime(Date.now() + 11_000);
  expect((await updating).items).toEqual([1]);
});

test('release 0.1.0 sees the lock as its own kind: a young file that it cannot create', () =>
  withLock(lock, () => {
    expect(() => writeFileSync(lock, '', { flag: 'wx' })).toThrow('EEXIST');
    expect(statSync(lock).isFile()).toBe(true);
  }));

test("release 0.1.0's drafts go once they are old, and no other file does", () => {
  const names = ['.memory.json.0123456789ab.tmp', '.memory.json.ba9876543210.tmp', '.notes.tmp'];
  for (const name of names) writeFileSync(join(folder, name), '');
  for (const name of names.slice(1)) utimesSync(join(folder, name), 0, 0);
  home.write(FILE, { items: [] });
  expect(names.map((name) => existsSync(join(folder, name)))).toEqual([true, false, true]);
});

test('a change that cannot be stored holds in this process, and joins what others store', async () => {
  const told = [];
  await home.update(FILE, adding(1));
  const full = vi.spyOn(home, 'store').mockImplementation(() => {
    throw writeFailed(folder, { code: 'ENOSPC' });
  });
  await expect(home.update(FILE, adding(2))).rejects.toMatchObject({ code: 'write_failed' });
  home.policy = { requireMemory: false, tell: (line) => told.push(line) };
  await home.update(FILE, adding(2));
  expect([home.read(FILE).items, told]).toEqual([[1, 2], [expect.stringContaining('ENOSPC')]]);
  await new Home(folder).update(FILE, adding(3));
  full.mockRestore();
  await home.update(FILE, adding(4));
  expect(new Home(folder).read(FILE).items).toEqual([1, 3, 2, 4]);
});

test.each([
  ['cut short', (path) => writeFileSync(path, '')],
  ['a folder', (path) => mkdirSync(path)],
  ['a link to nothing', (path) => symlinkSync('gone', path)],
])('a file that is %s is not taken for empty', async (_, spoil) => {
  home.policy = { requireMemory: false, tell: () => undefined };
  expect(home.read(FILE)).toBeUndefined();
  spoil(home.pathOf(FILE));
  expect(() => home.read(FILE)).toThrow();
  await expect(home.update(FILE, adding(1))).rejects.toThrow();
});

test('a clock that is behind is named, and not taken for age', () => {
  const [now, day] = [Date.now(), 86_400_000];
  keepDelivered(home, 'api/prod', { head: '', ciphertext: '', wrap: null }, true);
  const readAt = (time) => () => {
    vi.useFakeTimers({ toFake: ['Date'], now: time });
    return readKept(home, ['api/prod'], 3 * day);
  };
  expect(readAt(now + day)().delivered).toHaveLength(1);
  expect(readAt(now - day)).toThrow('dated in the future, so the clock is behind');
  expect(readAt(now + 4 * day)).toThrow('older than --offline allows');
});
