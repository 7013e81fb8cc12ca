import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { stripVTControlCharacters } from 'node:util';
import { expect } from 'vitest';
import { cleanEnvironment, eventually } from './programs.ts';

/** Runs a shell command on a real pseudo-terminal. `answer` waits for a prompt, then types. */
export function inTerminal(command, { env, cwd }) {
  const child = spawn('script', ['-qec', `stty cols 200 rows 50; ${command}`, '/dev/null'], {
    cwd,
    env: cleanEnvironment({ TERM: 'xterm', SHELL: '/bin/sh', ...env }),
  });
  let [raw, seen] = ['', 0];
  child.stdout.setEncoding('utf8').on('data', (text) => (raw += text));
  const screen = () => stripVTControlCharacters(raw);
  return {
    async answer(prompt, keys) {
      await eventually(() => expect(screen().slice(seen)).toContain(prompt));
      seen = screen().length;
      child.stdin.write(keys);
    },
    ended: once(child, 'close').then(([status]) => ({ status, screen: screen(), raw })),
  };
}
