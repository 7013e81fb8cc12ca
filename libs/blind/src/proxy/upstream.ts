import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import { request } from 'node:https';
import { pipeline, type Readable } from 'node:stream';
import { TunnellingAgent } from '@sealpost/client/proxy';
import { printable } from '@sealpost/protocol';
import type { Keyring, Outgoing } from '../keys/keyring.ts';
import { Scrubber } from '../scrubbing/scrubber.ts';
import { authorityOf, type Destination } from './addresses.ts';
import { causeOf, ProxyRefusal } from './refusal.ts';

export interface ScrubbedReply {
  status: number;
  /** Names and values in turn. */
  headers: string[];
  body: Readable;
}

const HOP_BY_HOP = /^(connection|keep-alive|proxy-.*|te|trailer|upgrade|expect)$/i;
/** A part of a reply could hold a part of a value, which no search would find. */
const PARTIAL = /^(range|if-range|request-range)$/;
/** A front end may route by these, to another site than the bound one. */
const REROUTING = /^(forwarded|x[-_](forwarded[-_](host|server)|host))$/;
/** Scrubbing changes a body's length. */
const FRAMING = /^(content-length|transfer-encoding)$/i;

export function endToEnd(headers: IncomingHttpHeaders): IncomingHttpHeaders {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !HOP_BY_HOP.test(name)));
}

/** Sends requests to bound hosts with the real values, and gives back replies without them. It follows no redirect. */
export class Upstream {
  // TLS holds the request back until the host has been verified.
  private readonly agent: TunnellingAgent;

  constructor(
    private readonly keyring: Keyring,
    private readonly log: (line: string) => void,
    env = process.env,
  ) {
    this.agent = new TunnellingAgent(env, { keepAlive: true });
  }

  async send(
    destination: Destination,
    outgoing: Outgoing,
    body: Readable,
    signal: AbortSignal,
  ): Promise<ScrubbedReply> {
    const { method, path } = outgoing;
    if (!path.startsWith('/')) throw new ProxyRefusal(400, 'the request names a whole URL inside a tunnel');
    const { headers: injected, used, targets } = this.keyring.inject(destination, outgoing);
    const kept = Object.entries(endToEnd(injected)).filter(
      ([name]) => !PARTIAL.test(name) && !REROUTING.test(name),
    );
    // The destination is the tunnel's, whatever Host the client wrote inside it.
    const headers = {
      ...Object.fromEntries(kept),
      host: authorityOf(destination, 443),
      'accept-encoding': 'identity',
    };
    const scrub = (text: string): string =>
      Scrubber.whole(targets, Buffer.from(text, 'latin1')).toString('latin1');
    // Logged first: a client that hangs up has still used the key.
    if (used.length > 0)
      this.log(
        `${used.join(', ')} used for ${method} https://${headers.host}${printable(scrub(path.replace(/\?.*/, '')))}`,
      );
    const reply = await new Promise<IncomingMessage>((resolve, reject) => {
      body.pipe(
        request({ ...destination, agent: this.agent, method, path, headers, signal }, resolve).on(
          'error',
          reject,
        ),
      );
    }).catch((error: unknown) => {
      throw new ProxyRefusal(
        502,
        `${authorityOf(destination)} could not be reached or verified: ${causeOf(error)}`,
      );
    });
    const status = reply.statusCode ?? 502;
    const encodings = `${reply.headers['content-encoding'] ?? ''} ${reply.headers['transfer-encoding'] ?? ''}`;
    if (encodings.replace(/identity|chunked|[\s,]/gi, '') !== '') {
      reply.destroy();
      throw new ProxyRefusal(
        502,
        `${destination.host} compressed its reply though asked not to, so it cannot be checked for secrets`,
      );
    }
    const pairs = reply.rawHeaders.flatMap((name, at) => {
      const dropped =
        at % 2 === 1 ||
        HOP_BY_HOP.test(name) ||
        (FRAMING.test(name) && method !== 'HEAD') ||
        scrub(name) !== name;
      return dropped ? [] : [name, scrub(reply.rawHeaders[at + 1] ?? '')];
    });
    return {
      status,
      headers: pairs,
      body: pipeline(reply, new Scrubber(targets, { evenly: true }), () => undefined),
    };
  }

  close(): void {
    this.agent.destroy();
  }
}
