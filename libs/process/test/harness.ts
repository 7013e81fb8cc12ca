import { spawn, spawnSync } from 'node:child_process';
import { chmodSync, copyFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, expect, onTestFinished, vi } from 'vitest';

export const MODES = process.execve ? ['exec', 'supervise'] : ['supervise'];
export const isLinux = process.platform === 'linux';
export const isRoot = process.getuid() === 0;
export const canUnshare = spawnSync('unshare', ['--pid', '--fork', '--mount-proc', 'true']).status === 0;

export const fixture = (name) => join(import.meta.dirname, 'fixtures', name);
export const REPORTER = [process.execPath, fixture('signal-reporter.cjs')];

/** Open to other users, for the tests that change user. */
export const scratch = mkdtempSync(join(tmpdir(), 'sealpost-process-'));
chmodSync(scratch, 0o755);
afterAll(() => rmSync(scratch, { recursive: true }));

export function file(name, content, mode = 0o755) {
  const path = join(scratch, name);
  writeFileSync(path, content);
  chmodSync(path, mode);
  return path;
}

export function copyOf(source, name) {
  copyFileSync(source, join(scratch, name));
  return join(scratch, name);
}

let runs = 0;
/** Gives a function that makes the command line that runs `command` through the program in `source`. */
export function wrapperFor(source, name) {
  const driver = join(scratch, name);
  buildSync({ entryPoints: [source], outfile: driver, bundle: true, platform: 'node' });
  return (settings, command) => {
    const path = file(`settings-${runs++}.json`, JSON.stringify(settings), 0o644);
    return [process.execPath, driver, path, '--', ...command];
  };
}

export const wrapped = wrapperFor(fixture('driver.ts'), 'driver.cjs');

/** Starts a session with no terminal, whatever the tests were started from. */
export function start([command, ...args], env = {}) {
  const child = spawn(command, args, {
    cwd: scratch,
    detached: true,
    env: { PATH: process.env.PATH, ...env },
  });
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (seen[name] += text));
  let closed = false;
  const done = new Promise((resolve, reject) => {
    child.on('error', reject).on('close', (status, signal) => {
      closed = true;
      resolve({ status, signal, ...seen });
    });
  });
  onTestFinished(() => {
    if (!closed) process.kill(-child.pid, 'SIGKILL');
  });
  const sees = async (pattern) => {
    await until(() => expect(seen.stdout).toMatch(pattern));
    return seen.stdout.match(pattern);
  };
  return { child, seen, done, sees, type: (text) => child.stdin.write(text) };
}

export const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 10 });

export function run(command, env, input = '') {
  const { child, done } = start(command, env);
  child.stdin.on('error', () => {}).end(input);
  return done;
}

/** The variables that `env -0` printed. */
export function variablesIn(stdout) {
  const entries = stdout.split('\0').filter(Boolean);
  return Object.fromEntries(entries.map((entry) => entry.split(/=(.*)/s, 2)));
}
