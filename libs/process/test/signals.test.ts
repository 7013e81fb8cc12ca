import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { checkLaunch, startApp } from '../src/index.ts';
import { canUnshare, MODES, REPORTER, start, wrapped } from './harness.ts';

describe.each(MODES)('%s', (mode) => {
  it('passes on each signal once, opens no inspector, and waits for the shutdown', async () => {
    const { child, sees, done } = start(wrapped({ mode }, REPORTER));
    await sees(/ready/);
    const names = ['INT', 'HUP', 'QUIT', 'USR1', 'USR2', 'WINCH', 'ALRM', 'TERM'];
    for (const name of names) {
      child.kill(`SIG${name}`);
      await sees(`got ${name}`);
    }
    child.stdin.end();
    const { status, stdout, stderr } = await done;
    expect(stdout.match(/(?<=got )\w+/g)).toEqual(names);
    expect({ status, stderr }).toEqual({ status: 7, stderr: '' });
  });

  it('ends with the app, though a child of the app holds its output open', async () => {
    const { child, done } = start(wrapped({ mode }, ['sh', '-c', 'sleep 600 & exit 3']));
    expect(await new Promise((resolve) => child.on('exit', resolve))).toBe(3);
    process.kill(-child.pid, 'SIGKILL');
    await done;
  });

  async function stopAsPidOne(command) {
    const session = start(['unshare', '--pid', '--fork', '--mount-proc', ...wrapped({ mode }, command)]);
    await session.sees(/ready/);
    const { pid } = session.child;
    process.kill(Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8')), 'SIGTERM');
    return session;
  }

  it.runIf(canUnshare)('lets the app shut down as PID 1 (needs root)', async () => {
    const { child, sees, done } = await stopAsPidOne(REPORTER);
    await sees(mode === 'exec' ? /ready 1 0\ngot TERM/ : /ready \d+ 1\ngot TERM/);
    child.stdin.end();
    expect((await done).status).toBe(7);
  });

  if (mode === 'supervise') {
    it.runIf(canUnshare)('ends with 143 as PID 1, which cannot kill itself (needs root)', async () => {
      const { done } = await stopAsPidOne(['sh', '-c', 'echo ready; exec sleep 600']);
      expect(await done).toMatchObject({ status: 143, stderr: '' });
    });
  }
});

it('stops the app when the supervisor fails', async () => {
  const app = ['sh', '-c', 'trap "echo got TERM; exit" TERM; echo ready; while :; do sleep 0.05; done'];
  const { child, sees, done } = start(wrapped({ crashOn: 'SIGUSR2' }, app));
  await sees(/ready/);
  child.kill('SIGUSR2');
  expect(await done).toMatchObject({ status: 1, stdout: 'ready\ngot TERM\n' });
});

describe('a handle on the app', () => {
  const prepared = (script) =>
    checkLaunch({ command: 'sh', args: ['-c', script], env: { ...process.env, A: 'b' } }, process.env);

  it.each([
    ['SIGTERM', '', 100_000],
    ['SIGKILL', 'trap "" TERM;', 50],
  ])('pipes its output, and stops it by %s', async (signal, trap, graceMs) => {
    const app = startApp(prepared(`${trap} echo $A; exec sleep 600`), ['ignore', 'pipe', 'inherit']);
    expect(String(await new Promise((resolve) => app.stdout.once('data', resolve)))).toBe('b\n');
    expect(await app.stop(graceMs)).toEqual({ signal });
    expect(await app.stop(graceMs)).toEqual({ signal });
  });

  it.each(['/no/such/file', '/dev/null/file'])('rejects when %s does not start after all', async (file) => {
    const { ended } = startApp({ ...prepared('true'), file });
    await expect(ended).rejects.toMatchObject({ code: 'command_not_executable' });
  });
});
