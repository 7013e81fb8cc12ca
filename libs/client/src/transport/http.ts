import type { Socket } from 'node:net';
import { RELEASE_HEADER, SealpostError, systemCode } from '@sealpost/protocol';
import { checkTransport, parseServerUrl, proxyVariableFor, type StoredAddress } from './address.ts';
import { isCertificateFault } from './authorities.ts';
import { UnreachableError } from './errors.ts';
import type { ForwardProxy } from './proxy/index.ts';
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

function timeUntil(deadline: number): number {
  return Math.max(1, Math.min(deadline - Date.now(), LONGEST_TIMER_MS));
}

/**
 * HTTP to one server over kept connections. It follows no redirect.
 * It stands on `node:net`, since loading and running `node:http` would add a tenth to every start.
 */
export class HttpClient {
  readonly url: URL;
  /** The environment's proxy for this server, known from the first request on. */
  proxy: ForwardProxy | undefined;
  readonly server: StoredAddress;
  /** Reading the system's store would slow every start, so it waits until Node's own authorities have failed. */
  private withSystemStore = false;
  private readonly open = new Set<{ destroy(): unknown }>();
  private readonly idle = new Set<Socket>();
  private closed = false;

  constructor(server: StoredAddress) {
    this.url = parseServerUrl(server.url);
    this.server = server;
    checkTransport(this.url);
  }

  async send(request: HttpRequest): Promise<HttpReply> {
    const hadSystemStore = this.withSystemStore;
    try {
      return await (proxyVariableFor(this.url) ? this.sendByProxy(request) : this.sendDirectly(request));
    } catch (error) {
      if (error instanceof SealpostError) throw error;
      const isLasting = isCertificateFault(error);
      if (isLasting && !hadSystemStore && !this.closed) {
        this.withSystemStore = true;
        return this.send(request);
      }
      const way = this.proxy ? `, through ${this.proxy.name}` : '';
      throw new UnreachableError(this.url.origin, systemCode(error) + way, { cause: error, isLasting });
    }
  }

  /** Says what a reply means that is not the server's own. */
  async explain(reply: HttpReply): Promise<UnreachableError> {
    const { explainForeignAnswer } = await import('./foreign-answers.ts');
    // Inside a tunnel the forward proxy has no voice.
    return explainForeignAnswer(
      reply,
      this.url,
      this.url.protocol === 'http:' ? this.proxy?.name : undefined,
    );
  }

  /** Lets requests under way finish. */
  retire(): void {
    for (const socket of this.idle) socket.destroy();
  }

  close(): void {
    this.closed = true;
    for (const socket of this.open) socket.destroy();
  }

  private sendDirectly(request: HttpRequest, tunnel?: Socket): Promise<HttpReply> {
    const text = this.format(request);
    const kept = tunnel ? undefined : this.takeIdle();
    kept?.write(text);
    return this.exchange(kept ?? this.connect(this.url, this.server.pin, text, tunnel), request);
  }

  private async sendByProxy(request: HttpRequest): Promise<HttpReply> {
    const { openTunnel, proxyFailure, proxyFor } = await import('./proxy/index.ts');
    const proxy = (this.proxy = proxyFor(this.url));
    if (this.closed) throw failure('this client is closed');
    if (!proxy) return this.sendDirectly(request);
    if (this.url.protocol === 'http:') {
      // Some proxies hang up after one reply without saying so.
      const headers = { ...request.headers, ...proxy.headers, connection: 'close' };
      const socket = this.connect(proxy.url, null, this.format({ ...request, headers }, this.url.origin));
      return this.exchange(socket, request)
        .catch((error: unknown) => Promise.reject(proxyFailure(proxy, this.url, error)))
        .finally(() => socket.destroy());
    }
    if ([...this.idle].some((socket) => socket.writable)) return this.sendDirectly(request);
    const stop = new AbortController();
    const opening = { destroy: () => stop.abort() };
    const timer = setTimeout(opening.destroy, timeUntil(request.deadline));
    this.open.add(opening);
    const tunnel = await openTunnel(proxy, this.url, stop.signal).finally(() => {
      clearTimeout(timer);
      this.open.delete(opening);
    });
    return this.sendDirectly(request, this.track(tunnel));
  }

  private format({ method, path, headers, body }: HttpRequest, origin = ''): string {
    const all = {
      host: this.url.host,
      [RELEASE_HEADER]: SEALPOST_VERSION,
      // Firewalls refuse a request with no agent, and with no encoding named a proxy may compress.
      'user-agent': `sealpost/${SEALPOST_VERSION}`,
      'accept-encoding': 'identity',
      ...headers,
      ...(method !== 'GET' && { 'content-length': Buffer.byteLength(body) }),
    };
    const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);
    return `${method} ${origin}${this.url.pathname.replace(/\/$/, '')}${path} HTTP/1.1\r\n${lines.join('')}\r\n${body}`;
  }

  private takeIdle(): Socket | undefined {
    for (const socket of this.idle) {
      this.idle.delete(socket);
      if (socket.writable) return socket.removeAllListeners('data').ref();
    }
    return undefined;
  }

  private connect(url: URL, pin: string | null, text: string, tunnel?: Socket): Socket {
    const ca = url === this.url ? this.server.ca : undefined;
    const way = { tunnel, ca, withSystemStore: this.withSystemStore };
    const socket = openSocket(url, pin, () => socket.write(text), way);
    return this.track(socket);
  }

  private track(socket: Socket): Socket {
    this.open.add(socket);
    return socket
      .on('error', () => undefined)
      .once('close', () => [this.open, this.idle].forEach((set) => set.delete(socket)));
  }

  private exchange(socket: Socket, request: HttpRequest): Promise<HttpReply> {
    const reader = new ReplyReader();
    return new Promise((resolve, reject) => {
      const giveUp = (): unknown => socket.destroy(failure('no answer in time'));
      const timer = setTimeout(giveUp, timeUntil(request.deadline));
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
