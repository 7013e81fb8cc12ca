import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { eventually, scratchFolder } from './programs.ts';
import { freePort } from './redis.ts';
import { startWire } from './wire.ts';

const env = { PATH: `${process.env.PATH}:/usr/sbin` };
export const pgBouncerAvailable = Boolean(process.env.CI) || !spawnSync('pgbouncer', ['-V'], { env }).error;

/** A real PgBouncer in transaction mode before `database`. `settings` is given its folder, and gives further lines. */
export async function startPgBouncer(database, { size = 4, settings = undefined } = {}) {
  // It refuses to run as root, and as another user it could not reach the socket.
  const [wire, port, scratch] = [await startWire(database.socket), await freePort(), scratchFolder()];
  const lines = [
    '[databases]',
    `* = host=127.0.0.1 port=${wire.port}`,
    '[pgbouncer]',
    'listen_addr = 127.0.0.1',
    `listen_port = ${port}`,
    'unix_socket_dir =',
    'auth_type = trust',
    'auth_file = users.txt',
    'pool_mode = transaction',
    `default_pool_size = ${size}`,
    // Each transaction gets another session than the last, which shows up whatever relies on one.
    'server_round_robin = 1',
    ...(settings?.(scratch.path) ?? []),
  ];
  writeFileSync(join(scratch.path, 'users.txt'), '"sealpost" "right"\n');
  writeFileSync(join(scratch.path, 'pgbouncer.ini'), `${lines.join('\n')}\n`);
  for (const name of ['.', ...readdirSync(scratch.path)]) chmodSync(join(scratch.path, name), 0o755);
  const nobody = process.getuid() === 0 && { uid: 65_534, gid: 65_534 };
  const child = spawn('pgbouncer', ['pgbouncer.ini'], { cwd: scratch.path, env, ...nobody });
  const closed = once(child, 'close');
  let output = '';
  child.stderr.on('data', (text) => (output += text));
  await eventually(() => expect(output).toContain('process up'));
  return {
    port,
    folder: scratch.path,
    url: `postgres://sealpost@127.0.0.1:${port}/${database.name}`,
    async stop() {
      child.kill('SIGKILL');
      await closed;
      wire.stop();
      scratch.remove();
    },
  };
}
