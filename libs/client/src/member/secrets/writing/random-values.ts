import { randomInt } from 'node:crypto';
import { UsageError } from '@sealpost/protocol';

/** Letters and digits need no quoting anywhere, and 43 of them hold 256 bits. */
const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';

export function generateValue(length = 43): string {
  if (length > 4096) throw new UsageError('--length takes at most 4096', 'choose a shorter one');
  return Array.from({ length }, () => ALPHABET.charAt(randomInt(ALPHABET.length))).join('');
}
