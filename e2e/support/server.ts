import { expect } from 'vitest';
import { eventually, start } from './programs.ts';

/** Starts the built server on a free port, and waits until it listens. */
export async function startServer({ args = [], ...options } = {}) {
  const running = start(
    'sealpost-server',
    args.includes('--port') ? args : ['--port', '0', ...args],
    options,
  );
  const { child, output, ended } = running;
  const listening = () => /"url":"([^"]+)".*"msg":"listening"/.exec(output.stderr)?.[1];
  await eventually(() => expect(listening() ?? child.exitCode).not.toBeNull()).catch((error) => {
    // Nobody else has this server to stop.
    child.kill();
    throw error;
  });
  if (!listening()) throw new Error(`the server did not start: ${(await ended).stderr}`);
  const printsToken = output.stderr.includes('"founded":false');
  if (printsToken) await eventually(() => expect(output.stdout).toMatch(/sps_\S+ /));
  return {
    ...running,
    url: listening(),
    setupToken: /sps_\S+/.exec(output.stdout)?.[0],
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return ended;
    },
  };
}
