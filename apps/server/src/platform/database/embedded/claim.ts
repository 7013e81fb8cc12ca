import { randomBytes, randomInt } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, rmSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { systemCode } from '@sealpost/protocol';
import type { HeldFolder } from './folder.ts';

const PREFIX = 'server.';
const ATTEMPTS = 6;

export function isListening(socketPath: string): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(socketPath, () => resolve(!!socket.destroy()));
    // EAGAIN is a listener too busy to accept.
    socket.on('error', (error) => resolve(systemCode(error) === 'EAGAIN'));
  });
}

/**
 * A listening socket is a lock that ends with its process, however that ends. Each starter listens under a name
 * of its own before it looks for others, so two never both find themselves alone; if they meet, both try again.
 * Returns the release, or undefined if another holds the folder.
 */
export async function claimFolder(folder: HeldFolder): Promise<(() => void) | undefined> {
  for (let attempt = 0; attempt < ATTEMPTS; attempt++) {
    const own = PREFIX + randomBytes(5).toString('hex');
    const server = createServer((socket) => socket.destroy()).unref();
    // The folder's owner must be able to see that root holds it. Nobody else can enter the folder.
    await once(server.listen({ path: join(folder.here, own), writableAll: true }), 'listening');
    const others = readdirSync(folder.here)
      .filter((name) => name.startsWith(PREFIX) && name !== own)
      .map((name) => join(folder.here, name));
    if (!(await Promise.all(others.map(isListening))).includes(true)) {
      for (const path of others) rmSync(path, { force: true });
      return () => server.close();
    }
    server.close();
    await sleep(randomInt(10, 150));
  }
  return undefined;
}
