import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { expect, onTestFinished, test, vi } from 'vitest';
import { connectToUnbound } from '../src/proxy/ways.ts';

// No name is really looked up, and the mock of an outer proxy connects to nothing.
vi.mock('node:dns/promises', () => ({
  async lookup(host) {
    const address = { 'public.example': '203.0.113.9', 'private.example': '127.0.0.1' }[host];
    if (!address) throw new Error('not found');
    return [{ address, family: 4 }];
  },
}));

test('behind an outer proxy, a host is passed on by name unless it is known to be private', async () => {
  const outer = createServer().on('connect', ({ url }, socket) =>
    socket.end(`HTTP/1.1 200 OK\r\n\r\n${url}`),
  );
  await once(outer.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void outer.close());
  const open = (host) =>
    connectToUnbound({ host, port: 443 }, { HTTPS_PROXY: `127.0.0.1:${outer.address().port}` });
  for (const host of ['public.example', 'unknown.example'])
    expect(await text(await open(host))).toBe(`${host}:443`);
  for (const host of ['private.example', 'wiki', 'wiki.internal'])
    await expect(open(host)).rejects.toMatchObject({ status: 403 });
});
