import { once } from 'node:events';
import { connect, createServer } from 'node:net';

/**
 * Carries connections from a loopback port to `target`, a test's own socket or port. A silenced connection
 * carries nothing more in either direction, not even its closing, as when a firewall forgets it or a host dies.
 */
export async function startWire(target) {
  const pairs = new Set();
  let trap;
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (near) => {
    const far = typeof target === 'number' ? connect(target, '127.0.0.1').setNoDelay() : connect(target);
    const pair = { near, far, silent: wire.dead };
    pairs.add(pair);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on('data', (bytes) => {
        if (pair.silent) return;
        to.write(bytes);
        if (from === near && trap?.pattern.test(bytes.toString('latin1'))) trap.spring();
      });
      for (const event of ['end', 'error']) from.on(event, () => pair.silent || to.end());
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const wire = {
    port: server.address().port,
    /** Whether new connections are silent too. */
    dead: false,
    /** Silences the connections that exist. */
    silence: () => pairs.forEach((pair) => (pair.silent = true)),
    /** Does so just after a client has sent something that matches, and resolves then. */
    silenceAfter: (pattern) =>
      new Promise((resolve) => {
        trap = { pattern, spring: () => resolve(((trap = undefined), wire.silence())) };
      }),
    stop() {
      for (const { near, far } of pairs) for (const socket of [near, far]) socket.destroy();
      server.close();
    },
  };
  return wire;
}
