import { type IncomingMessage, request } from 'node:http';
import type { Socket } from 'node:net';
import { SealpostError, systemCode } from '@sealpost/protocol';
import { endpointOf } from '../address.ts';
import { UnreachableError } from '../errors.ts';
import { explainForeignAnswer } from '../foreign-answers.ts';
import { openSocket } from '../sockets.ts';
import type { ForwardProxy } from './settings.ts';

const SILENCE_MS = 15_000;

export function proxyFailure(proxy: ForwardProxy, target: URL, cause: unknown): SealpostError {
  if (cause instanceof SealpostError) return cause as SealpostError;
  const code = systemCode(cause) === 'ABORT_ERR' ? 'no answer in time' : systemCode(cause);
  const hint = `check the proxy and its address, or add ${target.hostname} to NO_PROXY`;
  return new UnreachableError(target.origin, `${proxy.name} failed: ${code}`, { hint });
}

function refusedTunnel(proxy: ForwardProxy, target: URL, answer: IncomingMessage): UnreachableError {
  const { statusCode: status = 0 } = answer;
  if (status === 403) {
    const { host, port } = endpointOf(target);
    const reason = `${proxy.name} forbids a tunnel to ${host}, port ${port} (HTTP status 403)`;
    const hint = `have it allow that host and port (many allow only 443), or add ${host} to NO_PROXY`;
    return new UnreachableError(target.origin, reason, { stoppedAs: 'proxy_refused', hint, isLasting: true });
  }
  const headers = new Map(Object.entries(answer.headers).map(([name, value]) => [name, String(value)]));
  return explainForeignAnswer({ status, headers, body: '', reusable: false }, target, proxy.name);
}

/** A connection to `target` through the proxy. It proves nothing about who is at the far end: TLS must. */
export async function openTunnel(proxy: ForwardProxy, target: URL, signal?: AbortSignal): Promise<Socket> {
  const authority = `${target.hostname}:${endpointOf(target).port}`;
  const signals = [AbortSignal.timeout(SILENCE_MS), ...(signal ? [signal] : [])];
  return new Promise<Socket>((resolve, reject) => {
    const asking = request({
      method: 'CONNECT',
      path: authority,
      headers: { host: authority, 'user-agent': `sealpost/${SEALPOST_VERSION}`, ...proxy.headers },
      createConnection: () => openSocket(proxy.url, null, () => undefined),
    });
    const giveUp = (): void => void asking.destroy(Object.assign(new Error(), { code: 'ABORT_ERR' }));
    for (const one of signals) one.addEventListener('abort', giveUp);
    asking
      .on('error', reject)
      .on('close', () => signals.forEach((one) => one.removeEventListener('abort', giveUp)))
      .on('connect', (answer: IncomingMessage, socket: Socket, early: Buffer) => {
        socket.on('error', () => undefined).unshift(early);
        if (String(answer.statusCode).startsWith('2')) return resolve(socket);
        socket.destroy();
        reject(refusedTunnel(proxy, target, answer));
      })
      .end();
  }).catch((error: unknown) => {
    throw proxyFailure(proxy, target, error);
  });
}
