import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Redis } from 'ioredis';
import { expect, inject } from 'vitest';
import { eventually, scratchFolder } from './programs.ts';

export const redisAvailable = inject('redis') !== null;
/** Only a local one takes arguments. */
export const redisIsLocal = inject('redis') === 'local';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

async function launchLocal(port, folder, args) {
  const child = spawn('redis-server', [
    '--port',
    String(port),
    '--bind',
    '127.0.0.1',
    '--save',
    '',
    '--dir',
    folder,
    ...args,
  ]);
  const closed = once(child, 'close');
  let output = '';
  child.stdout.on('data', (text) => (output += text));
  await eventually(() => expect(output).toMatch(/ready to accept connections/i));
  return () => (child.kill('SIGKILL'), closed);
}

async function launchContainer(port) {
  const { GenericContainer } = await import('testcontainers');
  const container = await new GenericContainer('redis:7-alpine')
    .withExposedPorts({ container: 6379, host: port })
    .start();
  return () => container.stop({ timeout: 0 });
}

/** A real Redis on a free port. `kill` and `revive` keep the port, and a local one any snapshot that SAVE made. */
export async function startRedis(...args) {
  const [port, scratch] = [await freePort(), scratchFolder()];
  const launch = () =>
    inject('redis') === 'local' ? launchLocal(port, scratch.path, args) : launchContainer(port);
  const url = `redis://127.0.0.1:${port}`;
  let kill = await launch();
  return {
    url,
    port,
    kill: () => kill(),
    revive: async () => void (kill = await launch()),
    command(name, ...args) {
      const client = new Redis(url);
      return client.call(name, ...args).finally(() => client.disconnect());
    },
    async stop() {
      await kill();
      scratch.remove();
    },
  };
}

/** A real cluster. `holder` gives the node that has a key. */
export async function startRedisCluster(shards) {
  const nodes = [];
  for (let index = 0; index < shards; index++) {
    const bus = await freePort();
    const node = await startRedis('--cluster-enabled', 'yes', '--cluster-port', String(bus));
    nodes.push(node);
    const [first, next] = [index, index + 1].map((n) => Math.floor((16_384 * n) / shards));
    await node.command('CLUSTER', 'ADDSLOTSRANGE', first, next - 1);
    if (index > 0) await nodes[0].command('CLUSTER', 'MEET', '127.0.0.1', node.port, bus);
  }
  for (const node of nodes)
    await eventually(async () => expect(await node.command('CLUSTER', 'INFO')).toContain('cluster_state:ok'));
  return {
    nodes,
    holder: async (key) =>
      nodes[Math.floor(((await nodes[0].command('CLUSTER', 'KEYSLOT', key)) * shards) / 16_384)],
    stop: () => Promise.all(nodes.map((node) => node.stop())),
  };
}
