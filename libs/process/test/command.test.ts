import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { canUnshare, file, isLinux, MODES, run, scratch, wrapped } from './harness.ts';

const SCRIPT = '#!/bin/sh\necho ran\n';

function patchedProgram(name, patch) {
  const bytes = readFileSync('/bin/sh');
  patch(bytes);
  return file(name, bytes);
}

function nestedScripts(depth) {
  return file(`nested-${depth}`, depth === 1 ? SCRIPT : `#!${nestedScripts(depth - 1)}\n`);
}

const BROKEN = [
  ['is a folder', () => scratch],
  ['has no execute permission', () => file('plain', SCRIPT, 0o644)],
  ['interpreter /no/such/shell does not exist', () => file('orphan', '#!/no/such/shell -e\n')],
  ['CRLF', () => file('crlf', SCRIPT.replaceAll('\n', '\r\n'))],
  ['CRLF', () => file('crlf-env', '#!/usr/bin/env sh\r\n')],
  ['byte order mark', () => file('bom', `\ufeff${SCRIPT}`)],
  ['neither a program', () => file('bare', 'echo ran\n')],
  ['neither a program', () => file('utf-16', Buffer.from(`\ufeff${SCRIPT}`, 'utf16le'))],
  ['neither a program', () => file('empty', '')],
  ['empty or overlong', () => file('blank', '#! \n')],
  ['empty or overlong', () => file('long', `#!${'/'.repeat(300)}bin/sh\n`)],
  ['from script to script', () => nestedScripts(6)],
];
const BROKEN_ELF = [
  ['its loader', () => patchedProgram('no-loader', (bytes) => bytes.write('/no-', bytes.indexOf('/ld-')))],
  ['another processor', () => patchedProgram('foreign', (bytes) => bytes.writeUInt16LE(0x7777, 18))],
  ['is damaged', () => file('cut-short', readFileSync('/bin/sh').subarray(0, 2000))],
];

describe.each(MODES)('%s', (mode) => {
  const attempt = (command, env, settings) => run(wrapped({ mode, ...settings }, [command]), env);

  it.each([...BROKEN, ...(isLinux ? BROKEN_ELF : [])])('ends with 126 and says: %s', async (cause, make) => {
    const { status, stdout, stderr } = await attempt(make());
    expect({ status, stdout }).toEqual({ status: 126, stdout: '' });
    expect(stderr).toContain(cause);
  });

  it.each([
    ['no-such-command', 'check the spelling'],
    ['./no-such-file', 'check the path'],
    ['', "not found: ''"],
    ['echo ran', 'no shell reads'],
    ['driver.cjs', 'write ./driver.cjs'],
  ])('ends with 127 for "%s"', async (command, hint) => {
    expect(await attempt(command)).toMatchObject({ status: 127, stderr: expect.stringContaining(hint) });
  });

  it.runIf(isLinux)('runs scripts as deep as the kernel follows them', async () => {
    expect(await attempt(nestedScripts(5))).toMatchObject({ status: 0, stdout: 'ran\n' });
  });

  it('searches the inherited PATH, past files that are not executable', async () => {
    const [first, second, given] = ['first', 'second', 'given'].map((name) => {
      mkdirSync(join(scratch, name), { recursive: true });
      file(`${name}/tool`, `#! /bin/sh -e\necho ${name} $PATH\n`, name === 'first' ? 0o644 : 0o755);
      return join(scratch, name);
    });
    const settings = { variables: { PATH: given } };
    expect((await attempt('tool', { PATH: `${first}:${second}` }, settings)).stdout).toBe(
      `second ${given}\n`,
    );
    expect((await attempt('tool', { PATH: first }, settings)).status).toBe(126);
  });

  it.runIf(canUnshare)('ends with 126 on a noexec mount (needs root)', async () => {
    mkdirSync(join(scratch, 'mount'), { recursive: true });
    file('script', SCRIPT);
    const mountedWith = (option) => {
      const setUp = `mount -t tmpfs -o ${option} none mount && cp script mount/ && exec "$@"`;
      return run(['unshare', '--mount', 'sh', '-c', setUp, 'sh', ...wrapped({ mode }, ['mount/script'])]);
    };
    expect((await mountedWith('exec')).stdout).toBe('ran\n');
    expect(await mountedWith('noexec')).toMatchObject({
      status: 126,
      stderr: expect.stringContaining('noexec'),
    });
  });
});
