import type { ServerAddress } from '@sealpost/crypto';
import { isLoopbackHost, SealpostError } from '@sealpost/protocol';

export function parseServerUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && ['http:', 'https:'].includes(url.protocol) && !url.username && !url.password) return url;
  const hint = 'write it like https://secrets.example.com:8420, with no user name or password';
  throw new SealpostError('bad_server_url', "the server's address is not an http or https URL", hint);
}

/** SEALPOST_SERVER names another address of the same team. The pin and the team id still hold. */
export function effectiveAddress(stored: ServerAddress): ServerAddress {
  const override = process.env.SEALPOST_SERVER?.trim();
  return override ? { ...stored, url: override } : stored;
}

/** Secrets are safe without TLS, but names, sizes and the audit log are not. */
export function checkTransport(url: URL, env = process.env): void {
  if (url.protocol === 'https:' || isLoopbackHost(url.hostname) || env.SEALPOST_ALLOW_HTTP === '1') return;
  const hint = 'use https, or on a private network set SEALPOST_ALLOW_HTTP=1';
  throw new SealpostError('plain_http', `${url.origin} is plain HTTP beyond this computer`, hint);
}

export function endpointOf({ hostname, port, protocol }: URL): { host: string; port: number } {
  return { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port || (protocol === 'http:' ? 80 : 443)) };
}

/** The variable that names a proxy for this URL's scheme, if one is set. Lower case wins, as in curl. */
export function proxyVariableFor({ protocol }: URL, env = process.env): string | undefined {
  const name = protocol === 'http:' ? 'http_proxy' : 'https_proxy';
  return [name, name.toUpperCase()].find((variable) => env[variable]?.trim());
}
