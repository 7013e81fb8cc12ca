// An entry takes no new field. But a portable machine is confirmed in the append that issues its ticket, so the
// ticket's own lifetime, from 1 to 900,000 ms, means nothing. It is read as a code for the lifetime of the key.
import { LIMITS } from '@sealpost/protocol';
import type { Machine } from './machine-list.ts';

/** What release 0.1.0 always writes. */
const NEVER = LIMITS.machineTicketMs;
/** Codes up to this one count seconds, and those beyond it hours. */
const MOST_SECONDS = 600_000;
const HOUR_MS = 3_600_000;

export const KEY_LIFETIME = { shortestMs: 1000, longestMs: 3650 * 24 * HOUR_MS } as const;

/** The lifetime to give a portable machine's ticket. The key's is rounded down. */
export function ticketLifetimeFor(keyLifetimeMs: number | undefined): number {
  if (keyLifetimeMs === undefined) return NEVER;
  const seconds = Math.floor(keyLifetimeMs / 1000);
  return seconds <= MOST_SECONDS ? seconds : MOST_SECONDS + Math.floor(keyLifetimeMs / HOUR_MS);
}

/** When the machine's key expires, or null if it never does. */
export function keyExpiryOf({
  portable,
  createdAt,
  expires,
}: Pick<Machine, 'portable' | 'createdAt' | 'expires'>): number | null {
  const code = expires - createdAt;
  if (!portable || code === NEVER) return null;
  return createdAt + (code <= MOST_SECONDS ? code * 1000 : (code - MOST_SECONDS) * HOUR_MS);
}
