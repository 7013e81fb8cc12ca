import type { OutgoingHttpHeaders, RequestOptions } from 'node:http';
import { Agent, type RequestOptions as TlsRequestOptions } from 'node:https';
import type { Duplex } from 'node:stream';
import { connect, type ConnectionOptions } from 'node:tls';
import { openSocket } from '../sockets.ts';
import { type ForwardProxy, proxyFor } from './settings.ts';
import { openTunnel } from './tunnel.ts';

/** For `node:https`: it goes through the environment's proxy where there is one, and always verifies the far end. */
export class TunnellingAgent extends Agent {
  constructor(
    private readonly env = process.env,
    { keepAlive = false } = {},
  ) {
    // Stated, so that no inherited NODE_TLS_REJECT_UNAUTHORIZED can turn it off.
    super({ keepAlive, rejectUnauthorized: true });
  }

  override createConnection(
    options: TlsRequestOptions,
    done: (error: Error | null, socket: Duplex) => void,
  ): undefined {
    const open = async (): Promise<Duplex> => {
      const host = options.host ?? '';
      const target = new URL(`https://${host.includes(':') ? `[${host}]` : host}:${options.port ?? 443}`);
      const proxy = proxyFor(target, this.env);
      return connect({
        ...(options as ConnectionOptions),
        socket: proxy && (await openTunnel(proxy, target)),
      });
    };
    open().then(
      (socket) => done(null, socket),
      (error: unknown) => (done as (error: unknown) => void)(error),
    );
  }
}

/** For `node:http`: the options that hand a plain request to the proxy, which is given the whole URL. */
export function plainRequestVia(
  proxy: ForwardProxy,
  url: string,
  headers: OutgoingHttpHeaders,
): RequestOptions {
  return {
    path: url,
    headers: { ...headers, host: new URL(url).host, ...proxy.headers },
    createConnection: () => openSocket(proxy.url, null, () => undefined),
  };
}
