import * as z from 'zod';
import { LIMITS } from '../limits.ts';
import { addressedWrap, ciphertext, hash, setName, version, wrap } from './fields.ts';
import { MIB, type Route } from './route.ts';

const versionedWrap = z.object({ version, wrap });

export const readVersion = {
  method: 'POST',
  path: '/v1/versions/read',
  summary: "Read one version's ciphertext, with the caller's wraps for `keyVersions`.",
  callers: ['member'],
  body: z.strictObject({ set: setName, version, keyVersions: z.array(version).max(4) }),
  reply: z.object({ ciphertext, wraps: z.array(versionedWrap) }),
} as const satisfies Route;

export const readCiphertexts = {
  method: 'POST',
  path: '/v1/ciphertexts/read',
  summary:
    'Read many versions, with null for each that is gone. A reply that would be large stops early, after one at least.',
  callers: ['member'],
  body: z.strictObject({
    versions: z.array(z.strictObject({ set: setName, version })).max(LIMITS.versionsPerRead),
  }),
  maxBodyBytes: MIB,
  reply: z.object({ ciphertexts: z.array(ciphertext.nullable()) }),
} as const satisfies Route;

export const readWraps = {
  method: 'POST',
  path: '/v1/wraps/read',
  summary: "For each set's current version: the caller's own wrap, and the recipients that have none.",
  callers: ['member'],
  body: z.strictObject({ sets: z.array(setName) }),
  maxBodyBytes: 4 * MIB,
  reply: z.object({
    sets: z.array(z.object({ set: setName, version, wrap: wrap.nullable(), missing: z.array(hash) })),
  }),
} as const satisfies Route;

export const addWraps = {
  method: 'POST',
  path: '/v1/wraps',
  summary: 'Add missing wraps for current versions. Only writers may replace one.',
  callers: ['member'],
  body: z.strictObject({ wraps: z.array(addressedWrap), replace: z.boolean() }),
  maxBodyBytes: 24 * MIB,
  reply: z.object({ stored: z.int() }),
} as const satisfies Route;
