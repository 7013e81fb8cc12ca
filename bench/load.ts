import { once } from 'node:events';
import { connect } from 'node:net';

const CONNECTIONS = 64;
const END_OF_HEAD = '\r\n\r\n';
const USUAL_HEAD = 512;
/** Every reply is read whole into this, but only its head is made a string. */
const received = Buffer.alloc(2 ** 16);

/** Given the nonce of a connection's last reply, the next request. */
export type NextRequest = (connection: number, nonce: string | undefined) => string;

/** Requests a second over kept connections. It is lean, since it shares the cores with what it measures. */
export async function throughput(url: string, ms: number, next: NextRequest): Promise<number> {
  let [answered, refused] = [0, 0];
  const start = performance.now();
  const loops = Array.from({ length: CONNECTIONS }, (_, connection) => {
    let [head, bodyLeft] = ['', 0];
    const receive = (length: number): boolean => {
      let read = 0;
      while (read < length && !head.endsWith(END_OF_HEAD)) {
        const text = head + received.toString('latin1', read, Math.min(length, read + USUAL_HEAD));
        const end = text.indexOf(END_OF_HEAD);
        const longer = end < 0 ? text : text.slice(0, end + END_OF_HEAD.length);
        [read, head] = [read + longer.length - head.length, longer];
        bodyLeft = Number(/content-length: (\d+)/.exec(head)?.[1]);
      }
      bodyLeft -= length - read;
      if (!head.endsWith(END_OF_HEAD) || bodyLeft > 0) return true;
      if (head.startsWith('HTTP/1.1 200')) answered++;
      else refused++;
      if (performance.now() - start < ms)
        socket.write(next(connection, /sealpost-nonce: (\S+)/.exec(head)?.[1]));
      else socket.end();
      head = '';
      return true;
    };
    const socket = connect({
      port: Number(new URL(url).port),
      host: '127.0.0.1',
      noDelay: true,
      onread: { buffer: received, callback: receive },
    });
    socket.write(next(connection, undefined));
    return once(socket, 'close');
  });
  await Promise.all(loops);
  if (refused > 0) throw new Error(`${refused} requests were refused`);
  return ((answered - CONNECTIONS) * 1000) / (performance.now() - start);
}
