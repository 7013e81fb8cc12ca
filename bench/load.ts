import { once } from 'node:events';
import { connect } from 'node:net';

const CONNECTIONS = 64;

/** Given the nonce of a connection's last reply, the next request. */
export type NextRequest = (connection: number, nonce: string | undefined) => string;

/** Requests a second over kept connections. It is lean, since it shares the cores with what it measures. */
export async function throughput(url: string, ms: number, next: NextRequest): Promise<number> {
  let [answered, refused] = [0, 0];
  const start = performance.now();
  const loops = Array.from({ length: CONNECTIONS }, (_, connection) => {
    const socket = connect(Number(new URL(url).port), '127.0.0.1')
      .setNoDelay()
      .setEncoding('latin1');
    let reply = '';
    socket.write(next(connection, undefined));
    socket.on('data', (text: string) => {
      reply += text;
      const bodyAt = reply.indexOf('\r\n\r\n') + 4;
      if (bodyAt < 4 || reply.length < bodyAt + Number(/content-length: (\d+)/.exec(reply)?.[1])) return;
      if (reply.startsWith('HTTP/1.1 200')) answered++;
      else refused++;
      if (performance.now() - start < ms)
        socket.write(next(connection, /sealpost-nonce: (\S+)/.exec(reply)?.[1]));
      else socket.end();
      reply = '';
    });
    return once(socket, 'close');
  });
  await Promise.all(loops);
  if (refused > 0) throw new Error(`${refused} requests were refused`);
  return ((answered - CONNECTIONS) * 1000) / (performance.now() - start);
}
