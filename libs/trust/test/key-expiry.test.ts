import { LIMITS } from '@sealpost/protocol';
import { expect, test } from 'vitest';
import { KEY_LIFETIME, keyExpiryOf, ticketLifetimeFor } from '../src/key-expiry.ts';

const HOUR = 3_600_000;
const createdAt = 1_800_000_000_000;

test.each([
  [KEY_LIFETIME.shortestMs, 1000],
  [90_500, 90_000],
  [600_000_000, 600_000_000],
  [600_001_000, 166 * HOUR],
  [90 * 24 * HOUR, 90 * 24 * HOUR],
  [KEY_LIFETIME.longestMs, KEY_LIFETIME.longestMs],
])('a key asked to last %d ms lasts %d, on a ticket that release 0.1.0 takes', (asked, given) => {
  const lifetime = ticketLifetimeFor(asked);
  expect([lifetime > 0, lifetime < LIMITS.machineTicketMs]).toEqual([true, true]);
  expect(keyExpiryOf({ portable: true, createdAt, expires: createdAt + lifetime })).toBe(createdAt + given);
});

test('the portable keys of release 0.1.0 never expire, and neither do enrolled machines', () => {
  expect(ticketLifetimeFor(undefined)).toBe(900_000);
  expect(keyExpiryOf({ portable: true, createdAt, expires: createdAt + 900_000 })).toBeNull();
  expect(keyExpiryOf({ portable: false, createdAt, expires: createdAt + 1000 })).toBeNull();
});
