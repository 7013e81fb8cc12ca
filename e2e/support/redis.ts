import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Redis } from 'ioredis';
import { expect, inject } from 'vitest';
import { eventually, scratchFolder } from './programs.ts';
import { startRedisContainer } from './testcontainers.ts';

/** Only a local one takes arguments, since they name this computer's ports and files. */
export const redisIsLocal = inject('redisIsLocal');
export const redisAvailable = redisIsLocal || inject('containers');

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

async function startLocal(port, args) {
  const scratch = scratchFolder();
  let kill = await launchLocal(port, scratch.path, args);
  return {
    kill: () => kill(),
    revive: async () => void (kill = await launchLocal(port, scratch.path, args)),
    stop: () => kill().then(scratch.remove),
  };
}

/** A real Redis on a free port. `kill` and `revive` keep the port, and any snapshot that SAVE made. */
export async function startRedis(...args) {
  const port = await freePort();
  const inContainer = inject('containers') && args.length === 0;
  const { kill, revive, stop } = await (inContainer ? startRedisContainer(port) : startLocal(port, args));
  const url = `redis://127.0.0.1:${port}`;
  function command(name, ...args) {
    const client = new Redis(url);
    return client.call(name, ...args).finally(() => client.disconnect());
  }
  return { url, port, command, kill, revive, stop };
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
