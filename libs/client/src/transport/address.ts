import type { ServerAddress } from '@sealpost/crypto';
import { SealpostError } from '@sealpost/protocol';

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

export function isLoopback({ hostname }: URL): boolean {
  return hostname === 'localhost' || hostname === '[::1]' || /^127(\.\d+){3}$/.test(hostname);
}
