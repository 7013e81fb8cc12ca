// Starts programs for Windows: under Wine, or directly where this is Windows.
import { spawn } from 'node:child_process';
import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { afterAll } from 'vitest';

export const isReal = process.platform === 'win32';
export const TOOLS = isReal ? { node: process.execPath } : JSON.parse(process.env.SEALPOST_PLATFORMS).windows;

export const scratch = mkdtempSync(join(tmpdir(), 'sealpost-windows-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

export const toWindows = (path) => (isReal ? path : `Z:${path.replaceAll('/', '\\')}`);
export const fromWindows = (path) =>
  isReal
    ? path
    : join(
        TOOLS.wine.WINEPREFIX,
        'dosdevices',
        path.replace(/^./, (drive) => drive.toLowerCase()).replaceAll('\\', '/'),
      );

export function file(name, content) {
  const path = join(scratch, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, content);
  return path;
}

export const script = (name, ...lines) => file(name, ['@echo off', ...lines, ''].join('\r\n'));
export const NODE = `"${toWindows(TOOLS.node)}"`;

let starts = 0;
/** Its streams are files, because Node under Wine cannot use a Unix pipe. */
export function start(words, { env = {}, cwd = scratch, input = '' } = {}) {
  const paths = [input, '', ''].map((content, index) => file(`streams/${starts}.${index}`, content));
  starts++;
  const stdio = paths.map((path, index) => openSync(path, index === 0 ? 'r' : 'w'));
  const child = isReal
    ? spawn(words[0], words.slice(1), { cwd, stdio, env: { ...process.env, ...env } })
    : spawn('wine', words, { cwd, stdio, env: { ...TOOLS.wine, ...env }, detached: true });
  stdio.forEach((descriptor) => closeSync(descriptor));
  const output = () => ({ stdout: readFileSync(paths[1], 'utf8'), stderr: readFileSync(paths[2], 'utf8') });
  const ended = new Promise((resolve, reject) =>
    child.on('error', reject).on('exit', (status) => resolve({ status, ...output() })),
  );
  return { child, output, ended };
}
