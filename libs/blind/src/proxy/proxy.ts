import { randomBytes, timingSafeEqual } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, request as httpRequest, type ServerResponse } from 'node:http';
import { type AddressInfo, type Socket } from 'node:net';
import { pipeline } from 'node:stream';
import { type SecureContext, TLSSocket } from 'node:tls';
import { printable } from '@sealpost/protocol';
import type { Keyring } from '../keys/keyring.ts';
import { authorityOf, type Destination, parseDestination } from './addresses.ts';
import { causeOf, ProxyRefusal } from './refusal.ts';
import { endToEnd, Upstream } from './upstream.ts';
import { connectToUnbound, plainRequestTo } from './ways.ts';

interface Options {
  context: SecureContext;
  strict: boolean;
  log: (line: string) => void;
  /** Whose proxy settings this one's own connections follow. */
  env?: NodeJS.ProcessEnv;
}

const ignore = (): void => undefined;

/** A forward proxy on loopback that opens the tunnels to bound hosts, and leaves every other alone. */
export class BlindProxy {
  private readonly password = randomBytes(24).toString('hex');
  private readonly tunnels = new WeakMap<Socket, Destination>();
  private readonly sockets = new Set<Socket>();
  private readonly upstream: Upstream;
  private readonly server = createServer({ requestTimeout: 0 }, (request, response) => {
    this.forward(request, response).catch((error: unknown) => {
      if (response.headersSent) response.destroy();
      else response.writeHead(...this.refusal(error)).end(`${this.explain(error)}\n`);
    });
  });

  constructor(
    private readonly keyring: Keyring,
    private readonly options: Options,
  ) {
    this.upstream = new Upstream(keyring, options.log, options.env ?? {});
    this.server.on('connection', (socket) =>
      this.sockets.add(socket.once('close', () => this.sockets.delete(socket))),
    );
    this.server.on('connect', (request: IncomingMessage, socket: Socket, early: Buffer) => {
      this.tunnel(request, socket.on('error', ignore), early).catch((error: unknown) => {
        const [status, reason, headers] = this.refusal(error);
        const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
        socket.end(`HTTP/1.1 ${status} ${reason}\r\n${lines.join('')}\r\n${reason}\n`);
      });
    });
  }

  /** Gives the URL for the child, with this run's credential in it. */
  async listen(): Promise<string> {
    await once(this.server.listen(0, '127.0.0.1'), 'listening');
    return `http://sealpost:${this.password}@127.0.0.1:${(this.server.address() as AddressInfo).port}`;
  }

  close(): void {
    this.server.close();
    this.upstream.close();
    for (const socket of this.sockets) socket.destroy();
  }

  private explain(error: unknown): string {
    return `sealpost: ${printable(error instanceof ProxyRefusal ? error.message : `the request failed: ${causeOf(error)}`)}`.replace(
      /[^ -~]/g,
      '?',
    );
  }

  /** The reason goes in the status line too, since that is all that most clients show of a refused tunnel. */
  private refusal(error: unknown): [number, string, Record<string, string>] {
    const status = error instanceof ProxyRefusal ? error.status : 502;
    if (status !== 407) this.options.log(this.explain(error).replace('sealpost', 'refused'));
    const challenge = status === 407 && { 'proxy-authenticate': 'Basic realm="sealpost"' };
    return [status, this.explain(error), { 'content-type': 'text/plain', connection: 'close', ...challenge }];
  }

  private checkCredential({ headers }: IncomingMessage): void {
    const [given, expected] = [
      Buffer.from(headers['proxy-authorization']?.replace(/^basic +/i, '') ?? '', 'base64'),
      Buffer.from(`sealpost:${this.password}`),
    ];
    if (given.length !== expected.length || !timingSafeEqual(given, expected))
      throw new ProxyRefusal(407, 'this proxy needs the credential in HTTPS_PROXY');
  }

  private checkAllowed(destination: Destination): void {
    if (!this.options.strict || this.keyring.isBound(destination)) return;
    const allowed = this.keyring.boundHosts().join(', ');
    throw new ProxyRefusal(
      403,
      `${authorityOf(destination)} is not allowed in this run; use ${allowed}, or ask a person to bind a key to it`,
    );
  }

  private async tunnel(request: IncomingMessage, socket: Socket, early: Buffer): Promise<void> {
    this.checkCredential(request);
    const destination = parseDestination(request.url ?? '', 443);
    this.checkAllowed(destination);
    const far = this.keyring.isBound(destination)
      ? undefined
      : await connectToUnbound(destination, this.options.env ?? {});
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    socket.unshift(early);
    if (far) return void pipeline(socket, far, socket, ignore);
    const inner = new TLSSocket(socket, {
      isServer: true,
      secureContext: this.options.context,
      ALPNProtocols: ['http/1.1'],
    });
    this.tunnels.set(inner, destination);
    this.server.emit('connection', inner.on('error', ignore));
  }

  private async forward(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const destination = this.tunnels.get(request.socket);
    if (!destination) return this.forwardPlain(request, response);
    if (request.headers.upgrade)
      throw new ProxyRefusal(
        501,
        `${destination.host} has a bound key, so a connection to it cannot be upgraded`,
      );
    const gone = new AbortController();
    response.once('close', () => response.writableFinished || gone.abort());
    const { method = 'GET', url: path = '', headers } = request;
    const reply = await this.upstream.send(destination, { method, path, headers }, request, gone.signal);
    response.writeHead(reply.status, reply.headers).flushHeaders();
    pipeline(reply.body, response, ignore);
  }

  /** Nothing is ever put into plain HTTP. */
  private async forwardPlain(request: IncomingMessage, response: ServerResponse): Promise<void> {
    this.checkCredential(request);
    const [, authority = '', path = ''] = /^http:\/\/([^/?#]+)(.*)$/i.exec(request.url ?? '') ?? [];
    const destination = parseDestination(authority, 80);
    this.checkAllowed(destination);
    const plain = {
      path: path || '/',
      headers: endToEnd(request.headers),
      isBound: this.keyring.isBound(destination),
    };
    const options = {
      ...(await plainRequestTo(destination, plain, this.options.env ?? {})),
      method: request.method,
    };
    const [reply] = (await once(request.pipe(httpRequest(options).on('error', ignore)), 'response')) as [
      IncomingMessage,
    ];
    pipeline(reply, response.writeHead(reply.statusCode ?? 502, endToEnd(reply.headers)), ignore);
  }
}
