import { execFileSync } from 'node:child_process';
import { describe, expect, it } from 'vitest';
import { fixture, isLinux, MODES, REPORTER, start, until, wrapped } from './harness.ts';

const onTerminal = (command, env) => start(['python3', fixture('terminal.py'), ...command], env);
const stateOf = (pid) => execFileSync('ps', ['-o', 'stat=', '-p', pid], { encoding: 'utf8' }).trim()[0];
const BASH = ['bash', '--norc', '--noprofile', '+o', 'history', '-i'];

describe.each(MODES)('%s on a terminal', (mode) => {
  async function reporter(command) {
    const session = onTerminal(wrapped({ mode }, command));
    const [, app, parent] = await session.sees(/ready (\d+) (\d+)\r/);
    return { ...session, wrapper: Number(mode === 'exec' ? app : parent) };
  }

  it('delivers Ctrl-C, Ctrl-\\ and a resize exactly once', async () => {
    const { child, type, sees, done, wrapper } = await reporter(REPORTER);
    // Held back until the app has answered, or the kernel could merge a second signal into the first.
    if (mode === 'supervise') process.kill(wrapper, 'SIGSTOP');
    type('\x03');
    await sees(/got INT/);
    type('\x1c');
    await sees(/got QUIT/);
    child.kill('SIGUSR1');
    await sees(/got WINCH/);
    process.kill(wrapper, 'SIGCONT');
    for (const name of ['USR2', 'TERM']) {
      process.kill(wrapper, `SIG${name}`);
      await sees(`got ${name}`);
    }
    type('\x04');
    const { status, stdout } = await done;
    expect(stdout.match(/(?<=got )\w+/g)).toEqual(['INT', 'QUIT', 'WINCH', 'USR2', 'TERM']);
    expect(status).toBe(7);
  });

  if (mode === 'supervise') {
    it.runIf(isLinux)('passes Ctrl-C to an app that left the foreground group', async () => {
      const { type, sees, done } = await reporter(['setsid', ...REPORTER]);
      type('\x03');
      await sees(/got INT/);
      type('\x04');
      expect((await done).status).toBe(7);
    });
  }

  it('gives the app the terminal itself, so that it uses colour', async () => {
    const script = 'console.log([0, 1, 2].map(tty.isatty).join(), 1)';
    const { done } = onTerminal(wrapped({ mode }, [process.execPath, '-e', script]), { TERM: 'xterm' });
    expect((await done).stdout).toBe('true,true,true \x1b[33m1\x1b[39m\r\n');
  });

  it('stops on Ctrl-Z and goes on with fg', async () => {
    const { type, sees, done } = onTerminal(BASH);
    const words = wrapped({ mode }, REPORTER).map((word) => `'${word}'`);
    type(`${words.join(' ')}\n`);
    const [, app] = await sees(/ready (\d+) /);
    type('\x1a');
    await sees(/Stopped/);
    await until(() => expect(stateOf(app)).toBe('T'));
    type('fg; exit\n');
    await until(() => expect(stateOf(app)).not.toBe('T'));
    type('\x03');
    await sees(/got INT/);
    type('\x04');
    expect((await done).status).toBe(7);
  });

  it('runs an interactive shell with job control', async () => {
    const { type, sees, done } = onTerminal(wrapped({ mode, variables: { WORD: 'sesame' } }, BASH));
    type(`sh -c 'echo open $WORD; exec sleep 600'\n`);
    await sees(/open sesame/);
    type('\x03');
    await sees(/\^C[^]*bash-/);
    type('exit $(($? - 125))\n');
    const { status, stdout } = await done;
    expect(stdout).not.toContain('no job control');
    expect(status).toBe(5);
  });
});
