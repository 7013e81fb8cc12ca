import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import type { OutgoingHttpHeaders, RequestOptions } from 'node:http';
import { connect, type Socket } from 'node:net';
import { openTunnel, plainRequestVia, proxyFor } from '@sealpost/client/proxy';
import { authorityOf, checkAddresses, checkedLookup, type Destination } from './addresses.ts';
import { ProxyRefusal } from './refusal.ts';

const LOCAL_NAME = /^[^.]*$|\.(localhost|local|internal|lan|home\.arpa)$/;

/** An outer proxy looks the name up itself, often because this host cannot. What can be known here is still checked. */
async function checkForOuterProxy(destination: Destination, isBound: boolean): Promise<void> {
  if (isBound) return;
  const found = await lookup(destination.host, { all: true }).catch(() => []);
  if (found.length === 0 && LOCAL_NAME.test(destination.host))
    throw new ProxyRefusal(403, `${authorityOf(destination)} is a local name, and no secret is bound to it`);
  const addresses = found.map(({ address }) => address);
  checkAddresses(destination, addresses, false);
}

/** A connection to a host that has no bound key: direct, or through the proxy that `env` names. */
export async function connectToUnbound(destination: Destination, env: NodeJS.ProcessEnv): Promise<Socket> {
  const url = new URL(`https://${authorityOf(destination)}`);
  const outer = proxyFor(url, env);
  if (outer) {
    await checkForOuterProxy(destination, false);
    return openTunnel(outer, url);
  }
  const socket = connect({ ...destination, lookup: await checkedLookup(destination, false), noDelay: true });
  await once(socket, 'connect');
  return socket;
}

/** The same for one plain HTTP request. */
export async function plainRequestTo(
  destination: Destination,
  { path, headers, isBound }: { path: string; headers: OutgoingHttpHeaders; isBound: boolean },
  env: NodeJS.ProcessEnv,
): Promise<RequestOptions> {
  const origin = `http://${authorityOf(destination, 80)}`;
  const outer = proxyFor(new URL(origin), env);
  if (!outer)
    return { ...destination, lookup: await checkedLookup(destination, isBound), agent: false, path, headers };
  await checkForOuterProxy(destination, isBound);
  return plainRequestVia(outer, origin + (path.startsWith('/') ? path : `/${path}`), headers);
}
