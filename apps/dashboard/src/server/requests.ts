import type { IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { Refusal } from '@sealpost/loopback';
import { LIMITS, parseJson } from '@sealpost/protocol';

/** The largest set, as a UTF-16 file in base64. */
const BODY_BYTES = 3 * LIMITS.setBytes;

export function bearerOf(request: IncomingMessage): string {
  return /^Bearer (\S+)$/.exec(request.headers.authorization ?? '')?.[1] ?? '';
}

export async function readBody(request: IncomingMessage): Promise<unknown> {
  // Node stops reading at the declared length, so a body without one is the only unbounded kind.
  if (!(Number(request.headers['content-length']) <= BODY_BYTES))
    throw new Refusal(
      413,
      'too_large',
      'this is more than a set can hold: 4 MiB',
      'split it into several sets',
    );
  return parseJson((await buffer(request)).toString());
}
