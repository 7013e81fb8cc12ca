import { hash } from 'node:crypto';
import { labelled } from './labels.ts';
import { checkSignatureAside, signatureOf, type Signer } from './signing.ts';

/** What a request's signature covers besides its nonce and body. */
export interface RequestTarget {
  team: string;
  method: string;
  /** With its query, from `/v1` on. */
  path: string;
}

/** The Authorization header. It names the body's hash, so the server can check it before reading a body. */
export interface Credentials {
  signer: string;
  nonce: string;
  bodyHash: string;
  signature: string;
}

export const NONCE = /^[\w-]{16,128}$/;
const AUTHORIZATION = /^Sealpost ([0-9a-f]{64})\.([\w-]{16,128})\.([0-9a-f]{64})\.([\w-]{86})$/;

export function hashBody(body: string | Uint8Array): string {
  return hash('sha256', body);
}

function message(target: RequestTarget, { signer, nonce, bodyHash }: Omit<Credentials, 'signature'>): Buffer {
  return labelled('request', target.team, signer, nonce, bodyHash, target.method, target.path);
}

export function authorizationFor(signer: Signer, target: RequestTarget, nonce: string, body: string): string {
  const bodyHash = hashBody(body);
  const signature = signatureOf(signer, message(target, { signer: signer.id, nonce, bodyHash }));
  return `Sealpost ${signer.id}.${nonce}.${bodyHash}.${signature}`;
}

export function parseAuthorization(header: string | undefined): Credentials | undefined {
  const [, signer, nonce, bodyHash, signature] = AUTHORIZATION.exec(header ?? '') ?? [];
  return signer && nonce && bodyHash && signature ? { signer, nonce, bodyHash, signature } : undefined;
}

export function isRequestSignedBy(
  publicKey: string,
  target: RequestTarget,
  credentials: Credentials,
): Promise<boolean> {
  return checkSignatureAside(publicKey, message(target, credentials), credentials.signature);
}
