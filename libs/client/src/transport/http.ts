import type { Socket } from 'node:net';
import type { ServerAddress } from '@sealpost/crypto';
import { RELEASE_HEADER, SealpostError, systemCode } from '@sealpost/protocol';
import { checkTransport, parseServerUrl } from './address.ts';
import { UnreachableError } from './errors.ts';
import { failure, type HttpReply, ReplyReader } from './reply-reader.ts';
import { openSocket } from './sockets.ts';

export interface HttpRequest {
  method: string;
  path: string;
  /** Only ever this library's own text, so nothing in them needs escaping. */
  headers: Record<string, string>;
  body: string;
  /** When to give up, in milliseconds since 1970. */
  deadline: number;
  silenceMs?: number | undefined;
}

const SILENCE_MS = 15_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/**
 * HTTP to one server over kept connections. It follows no redirect and uses no proxy.
 * It stands on `node:net`, since loading and running `node:http` would add a tenth to every start.
 */
export class HttpClient {
  readonly url: URL;
  private readonly pin: string | null;
  private readonly open = new Set<Socket>();
  private readonly idle = new Set<Socket>();

  constructor(server: ServerAddress) {
    this.url = parseServerUrl(server.url);
    this.pin = server.pin;
    checkTransport(this.url);
  }

  async send(request: HttpRequest): Promise<HttpReply> {
    try {
      return await this.exchange(request);
    } catch (error) {
      if (error instanceof SealpostError) throw error;
      throw new UnreachableError(this.url.origin, systemCode(error), { cause: error });
    }
  }

  close(): void {
    for (const socket of this.open) socket.destroy();
  }

  private format({ method, path, headers, body }: HttpRequest): string {
    const all = {
      host: this.url.host,
      [RELEASE_HEADER]: SEALPOST_VERSION,
      ...headers,
      ...(method !== 'GET' && { 'content-length': Buffer.byteLength(body) }),
    };
    const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
    return `${method} ${this.url.pathname.replace(/\/$/, '')}${path} HTTP/1.1\r\n${lines.join('')}\r\n${body}`;
  }

  private socketFor(text: string): Socket {
    for (const socket of this.idle) {
      this.idle.delete(socket);
      if (!socket.writable) continue;
      socket.removeAllListeners('data').ref().write(text);
      return socket;
    }
    const socket = openSocket(this.url, this.pin, () => socket.write(text));
    this.open.add(socket);
    return socket
      .on('error', () => undefined)
      .once('close', () => [this.open, this.idle].forEach((set) => set.delete(socket)));
  }

  private exchange(request: HttpRequest): Promise<HttpReply> {
    const socket = this.socketFor(this.format(request));
    const reader = new ReplyReader();
    return new Promise((resolve, reject) => {
      const giveUp = (): unknown => socket.destroy(failure('no answer in time'));
      const timer = setTimeout(
        giveUp,
        Math.max(1, Math.min(request.deadline - Date.now(), LONGEST_TIMER_MS)),
      );
      const step = (read: () => HttpReply | undefined): void => {
        let reply: HttpReply | undefined;
        try {
          reply = read();
          if (!reply) return;
          resolve(reply);
        } catch (error) {
          reject(error instanceof Error ? error : failure('the reply is unreadable'));
        }
        clearTimeout(timer);
        socket
          .setTimeout(0)
          .off('timeout', giveUp)
          .off('error', reject)
          .off('close', onClose)
          .removeAllListeners('data');
        // Bytes that nobody asked for would be taken for the next reply.
        if (reply?.reusable) this.idle.add(socket.unref().on('data', () => socket.destroy()));
        else socket.destroy();
      };
      const onClose = (): void => step(() => reader.end());
      socket
        .setTimeout(request.silenceMs ?? SILENCE_MS, giveUp)
        .on('error', reject)
        .on('close', onClose);
      socket.on('data', (bytes: Buffer) => step(() => reader.push(bytes)));
    });
  }
}
