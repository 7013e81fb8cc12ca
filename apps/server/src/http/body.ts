import type { IncomingMessage } from 'node:http';
import { hashBody } from '@sealpost/crypto/public';
import { parseJson } from '@sealpost/protocol';
import { DEFAULT_BODY_BYTES, type Route } from '@sealpost/protocol/routes';
import { Refusal } from './refusal.ts';

function readBytes(request: IncomingMessage, limit: number): Promise<Buffer> {
  const tooLarge = (): Refusal =>
    new Refusal('too_large', `the request passes this route's limit of ${limit} bytes`);
  const cutOff = (): Refusal => new Refusal('bad_request', 'the request was cut off');
  if (Number(request.headers['content-length']) > limit) throw tooLarge();
  if (request.destroyed) throw cutOff();
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let length = 0;
    request.on('data', (chunk: Buffer) => {
      length += chunk.length;
      if (length <= limit) chunks.push(chunk);
      else reject(tooLarge());
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('close', () => {
      if (!request.readableEnded) reject(cutOff());
    });
  });
}

/** Runs only once the signature has passed, so a stranger cannot make the server hold a body. */
export async function readBody(request: IncomingMessage, route: Route, signedHash: string): Promise<unknown> {
  const bytes = route.body
    ? await readBytes(request, route.maxBodyBytes ?? DEFAULT_BODY_BYTES)
    : Buffer.alloc(0);
  if (hashBody(bytes) !== signedHash)
    throw new Refusal('unauthenticated', 'the body is not the one that was signed');
  if (!route.body) return undefined;
  const parsed = route.body.safeParse(parseJson(bytes.toString()));
  if (parsed.success) return parsed.data;
  const [field = 'body'] = parsed.error.issues[0]?.path ?? [];
  throw new Refusal('bad_request', `the request's ${String(field)} is malformed`);
}
