import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream';

const UNSHARE = ['--map-root-user', '--net', '--mount', 'sh', '-ec'];
const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

export const namespacesAvailable =
  spawnSync('unshare', [...UNSHARE, 'ip link set lo up; test -d /etc/ssl/certs'], { env }).status === 0;

/**
 * A network of its own with these addresses, in which the folder `systemStore` stands for the system's authorities.
 * `node` starts Node inside it.
 */
export async function startNamespace(folder, addresses) {
  const [node, systemStore] = [join(folder, 'node-inside'), join(folder, 'system-store')];
  mkdirSync(systemStore);
  const steps = [
    'ip link set lo up',
    ...addresses.map((address) => `ip address add ${address}/32 dev lo`),
    'mount --bind "$0" /etc/ssl/certs',
    'echo ready',
    'exec cat',
  ];
  const holder = spawn('unshare', [...UNSHARE, steps.join('; '), systemStore], {
    env,
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const [first] = await Promise.race([once(holder.stdout, 'data'), once(holder, 'exit')]);
  if (String(first) !== 'ready\n') throw new Error('cannot make a network namespace');
  const enter = `nsenter --target ${holder.pid} --user --net --mount --preserve-credentials --wd=.`;
  writeFileSync(node, `#!/bin/sh\nexec ${enter} '${process.execPath}' "$@"\n`, { mode: 0o755 });
  const relays = [];
  return {
    node,
    systemStore,
    /** The database's URL from inside, where even root may not enter the folder of Postgres's own socket. */
    async reach({ name, socket }) {
      const host = join(folder, `pg-${relays.length}`);
      mkdirSync(host);
      const relay = createServer((near) => pipeline(near, connect(socket), near, () => undefined));
      relays.push(relay);
      await once(relay.listen(join(host, '.s.PGSQL.5432')), 'listening');
      return `postgres://sealpost@/${name}?host=${host}`;
    },
    stop() {
      for (const relay of relays) relay.close();
      holder.stdin.end();
    },
  };
}
