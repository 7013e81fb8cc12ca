import { Agent, type IncomingHttpHeaders, type IncomingMessage, request } from 'node:http';
import type { Socket } from 'node:net';
import type { ServerAddress } from '@sealpost/crypto';
import { SealpostError, systemCode } from '@sealpost/protocol';
import { checkTransport, parseServerUrl } from './address.ts';
import { UnreachableError } from './errors.ts';
import { openSocket } from './sockets.ts';

export interface HttpRequest {
  method: string;
  path: string;
  headers: Record<string, string>;
  body: string;
  /** When to give up, in milliseconds since 1970. */
  deadline: number;
  silenceMs?: number | undefined;
}

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

const SILENCE_MS = 15_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;
const LARGEST_REPLY_BYTES = 256 * 1024 * 1024;

function failure(reason: string): Error {
  return Object.assign(new Error(reason), { code: reason });
}

function readReply(response: IncomingMessage): Promise<HttpReply> {
  const chunks: Buffer[] = [];
  let length = 0;
  return new Promise((resolve, reject) => {
    response.on('error', reject);
    response.on('data', (chunk: Buffer) => {
      chunks.push(chunk);
      length += chunk.length;
      if (length > LARGEST_REPLY_BYTES) response.destroy(failure('its reply is too large'));
    });
    response.on('end', () => {
      resolve({
        status: response.statusCode ?? 0,
        headers: response.headers,
        body: Buffer.concat(chunks).toString(),
      });
    });
  });
}

/** HTTP to one server over a kept connection. It follows no redirect and uses no proxy. */
export class HttpClient {
  readonly url: URL;
  private readonly agent = new Agent({ keepAlive: true });
  private readonly connecting = new Set<Socket>();

  constructor(server: ServerAddress) {
    this.url = parseServerUrl(server.url);
    checkTransport(this.url);
    this.agent.createConnection = (_, callback) => {
      const finish = (error: Error | null): void => {
        if (this.connecting.delete(socket)) callback?.(error, socket);
      };
      const socket = openSocket(this.url, server.pin, () => finish(null)).on('error', finish);
      this.connecting.add(socket);
      return undefined;
    };
  }

  async send({
    method,
    path,
    headers,
    body,
    deadline,
    silenceMs = SILENCE_MS,
  }: HttpRequest): Promise<HttpReply> {
    const timers: NodeJS.Timeout[] = [];
    try {
      return await new Promise<HttpReply>((resolve, reject) => {
        const options = {
          agent: this.agent,
          method,
          path: this.url.pathname.replace(/\/$/, '') + path,
          headers: { ...headers, host: this.url.host },
        };
        const outgoing = request(options, (response) => void readReply(response).then(resolve, reject));
        const giveUp = (): void => {
          const error = failure('no answer in time');
          if (!outgoing.socket) for (const socket of this.connecting) socket.destroy(error);
          outgoing.destroy(error);
          reject(error);
        };
        const toConnect = setTimeout(giveUp, SILENCE_MS);
        timers.push(toConnect, setTimeout(giveUp, Math.min(deadline - Date.now(), LONGEST_TIMER_MS)));
        outgoing.once('socket', () => clearTimeout(toConnect));
        outgoing.setTimeout(silenceMs, giveUp).on('error', reject).end(body);
      });
    } catch (error) {
      if (error instanceof SealpostError) throw error;
      throw new UnreachableError(this.url.origin, systemCode(error), { cause: error });
    } finally {
      for (const timer of timers) clearTimeout(timer);
    }
  }

  close(): void {
    this.agent.destroy();
  }
}
