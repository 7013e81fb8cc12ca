import type { IncomingMessage } from 'node:http';
import { SealpostError } from '@sealpost/protocol';

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];

/** Sent with every reply. */
export const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': POLICY.join('; '),
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'x-content-type-options': 'nosniff',
};

export class Refusal extends SealpostError {
  readonly status: number;

  constructor(status: number, code: string, message: string, hint = 'use the link that sealpost ui prints') {
    super(code, message, hint);
    this.status = status;
  }
}

/** Stops a site whose own name has been pointed at loopback. */
export function checkHost(request: IncomingMessage, own: URL): void {
  if (request.headers.host !== own.host)
    throw new Refusal(403, 'wrong_host', `the dashboard answers only as ${own.host}`);
}

/** Browsers name the origin of every POST, so a call from any other site or port stops here. */
export function checkOrigin(request: IncomingMessage, own: URL): void {
  if (request.headers.origin !== own.origin)
    throw new Refusal(403, 'wrong_origin', "only the dashboard's own page may call it");
}
