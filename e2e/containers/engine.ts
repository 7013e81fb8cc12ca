import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import { expect, vi } from 'vitest';
import { ROOT } from './commands.ts';

const ENGINE = process.env.SEALPOST_TEST_ENGINE;

/** A name that nothing of the engine's user has. */
export const uniqueName = (kind) => `sealpost-test-${kind}-${randomBytes(4).toString('hex')}`;

/** The flags that the docs give. Podman would otherwise add a writable /tmp and /run, which Docker does not. */
export const CONFINED = [
  ...['--read-only', '--cap-drop=ALL', '--security-opt=no-new-privileges'],
  ...(ENGINE === 'podman' ? ['--read-only-tmpfs=false'] : []),
];

/** Calling it runs `program` with more arguments. `ok` also demands success, and gives stdout alone. */
export function tool([program, ...first], settings = {}) {
  async function call(args, { input = '', env = {} } = {}) {
    const child = spawn(program, [...first, ...args], {
      cwd: ROOT,
      env: { ...process.env, ...settings, ...env },
    });
    child.stdin.on('error', () => undefined).end(input);
    const [bytes, stderr, [status]] = await Promise.all([
      buffer(child.stdout),
      text(child.stderr),
      once(child, 'close'),
    ]);
    return { status, bytes, stdout: bytes.toString(), stderr };
  }
  async function ok(args, options?) {
    const { status, stdout, stderr } = await call(args, options);
    expect(status, `${args.join(' ')}\n${stdout.slice(-3000)}\n${stderr}`).toBe(0);
    return stdout.trim();
  }
  return Object.assign(call, { ok });
}

export const engine = tool([ENGINE]);
export const inspect = async (name) => JSON.parse(await engine.ok(['inspect', name]))[0];

/** Like `eventually`, for a check that starts a program each time. */
export const patiently = (check) => vi.waitFor(check, { timeout: 180_000, interval: 1000 });

/** Waits for a container to print something that matches, and gives that. */
export function printed(container, pattern) {
  return patiently(async () => {
    const { stdout, stderr } = await engine(['logs', container]);
    expect(stdout + stderr).toMatch(pattern);
    return pattern.exec(stdout + stderr)[0];
  });
}

/** The tag is kept, so that the next run finds the layers. */
export async function build(target) {
  const tag = `sealpost-test-${target}`;
  await engine.ok(['build', '--target', target, '--tag', tag, '.']);
  return tag;
}

/** The exit status of the image's own health check, run now. */
export async function healthStatus(container) {
  const [kind, ...command] = (await inspect(container)).Config.Healthcheck.Test;
  expect(kind).toBe('CMD');
  return (await engine(['exec', container, ...command])).status;
}

/** The command line of every process in a container. */
export const commandLines = (container) =>
  engine.ok(['exec', container, 'sh', '-c', 'for p in /proc/[0-9]*; do xargs -0 < $p/cmdline; done; true']);

/** Asks the kernel, and not the engine, what the container's first process may do. */
export async function expectConfined(container) {
  const facts = await engine.ok(['exec', container, 'cat', '/proc/1/status', '/proc/1/mounts']);
  for (const fact of [/^Uid:(\t[1-9]\d*){4}$/m, /^CapBnd:\t0+$/m, /^NoNewPrivs:\t1$/m, /^\S+ \/ \S+ ro,/m])
    expect(facts).toMatch(fact);
}
