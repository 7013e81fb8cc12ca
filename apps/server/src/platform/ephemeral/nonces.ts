import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { fromBase64Url } from '@sealpost/crypto/public';

// A nonce is its expiry, this process's mark, a counter, and a MAC of those under a key that lives and dies with
// the list of spent nonces. So a store that loses the list has also lost every nonce that was on it.
const TIME_BYTES = 6;
const BODY_BYTES = 20;
const MAC_BYTES = 16;
const COUNTER_BYTES = 6;
const PROCESS_MARK = randomBytes(BODY_BYTES - TIME_BYTES - COUNTER_BYTES);

// It starts anywhere, so that it does not tell how busy the server has been.
let issued = randomBytes(5).readUIntBE(0, 5);

export function newNonceKey(): string {
  return randomBytes(32).toString('base64url');
}

function macOf(key: string, body: Buffer): Buffer {
  return createHmac('sha256', key).update(body).digest().subarray(0, MAC_BYTES);
}

export function makeNonce(key: string, expires: number): string {
  const body = Buffer.allocUnsafe(BODY_BYTES);
  PROCESS_MARK.copy(body, TIME_BYTES);
  body.writeUIntBE(issued++, BODY_BYTES - COUNTER_BYTES, COUNTER_BYTES);
  body.writeUIntBE(Math.floor(expires), 0, TIME_BYTES);
  return Buffer.concat([body, macOf(key, body)]).toString('base64url');
}

/** Undefined unless the nonce was made under `key`. */
export function expiryOf(key: string, nonce: string): number | undefined {
  const bytes = fromBase64Url(nonce);
  if (bytes?.length !== BODY_BYTES + MAC_BYTES) return undefined;
  const genuine = timingSafeEqual(macOf(key, bytes.subarray(0, BODY_BYTES)), bytes.subarray(BODY_BYTES));
  return genuine ? bytes.readUIntBE(0, TIME_BYTES) : undefined;
}
