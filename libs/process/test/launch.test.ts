import { readdirSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { isLinux, MODES, run, scratch, start, wrapped } from './harness.ts';

describe.each(MODES)('%s', (mode) => {
  const sh = (script, settings = {}) => wrapped({ mode, ...settings }, ['sh', '-c', script]);

  it('is the app, or its parent', async () => {
    const { child, done } = start(sh(mode === 'exec' ? 'echo $$' : 'echo $PPID'));
    expect(await done).toMatchObject({ status: 0, stdout: `${child.pid}\n`, stderr: '' });
  });

  it('leaves arguments and stdin untouched', async () => {
    const args = ['--', '', 'a b', '$HOME', '*', '--env-file', '--', '', '"é'];
    const command = wrapped({ mode }, ['sh', '-c', 'printf "[%s]" "$@"; cat', 'sh', ...args]);
    const input = 'line\r\n'.repeat(50_000);
    expect((await run(command, {}, input)).stdout).toBe(args.map((arg) => `[${arg}]`).join('') + input);
  });

  it.each([0, 1, 125, 255])('ends with status %i', async (status) => {
    expect(await run(sh(`exit ${status}`))).toMatchObject({ status, stderr: '' });
  });

  it.each(['TERM', 'INT', 'KILL', 'PIPE', 'USR1'])('dies of SIG%s as the app did', async (name) => {
    expect(await run(sh(`kill -${name} $$`))).toMatchObject({ signal: `SIG${name}`, stderr: '' });
  });

  it('reports a crash without a core dump of its own', async () => {
    const allowingCores = ['sh', '-c', 'ulimit -c $(ulimit -Hc); exec "$@"', 'sh'];
    const ending = await run([...allowingCores, ...sh('ulimit -c 0; kill -ABRT $$')]);
    expect(ending).toMatchObject(mode === 'exec' ? { signal: 'SIGABRT' } : { status: 134, signal: null });
    expect(readdirSync(scratch).filter((name) => name.startsWith('core'))).toEqual([]);
  });

  it.runIf(isLinux)('hands over no ignored or blocked signal, and no non-blocking pipe', async () => {
    const files = ['status', 'fdinfo/0', 'fdinfo/1', 'fdinfo/2'].map((name) => `/proc/self/${name}`);
    const { stdout } = await run(wrapped({ mode }, ['cat', ...files]));
    expect(stdout).toMatch(/SigBlk:\t0+\nSigIgn:\t0+\n/);
    const nonBlocking = [...stdout.matchAll(/^flags:\t(\d+)/gm)].map(
      ([, flags]) => parseInt(flags, 8) & 0o4000,
    );
    expect(nonBlocking).toEqual([0, 0, 0]);
  });
});
