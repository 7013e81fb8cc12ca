import { existsSync, readdirSync } from 'node:fs';
import { digest } from '@sealpost/crypto';
import { is, LIMITS, SealpostError } from '@sealpost/protocol';
import { RefusedError } from '../transport/errors.ts';
import type { Home, HomeFile } from './home.ts';

/** One set as the server sent it. */
export interface Delivered {
  head: string;
  ciphertext: string;
  wrap: string | null;
}

const PREFIX = 'cache-';

function fileFor(set: string): HomeFile<Delivered & { fetchedAt: number }> {
  return {
    name: `${PREFIX}${digest('local', set).slice(0, 16)}.json`,
    isValid: is.having({
      head: is.string,
      ciphertext: is.string,
      wrap: is.nullable(is.string),
      fetchedAt: is.integer(0),
    }),
    remedy: 'delete it',
  };
}

export function noCache(message: string): SealpostError {
  return new SealpostError(
    'no_cache',
    message,
    'each start with --offline renews it while the server answers',
  );
}

/** A set that is cached stays up to date, or a start without `--offline` would leave its copy useless. */
export function keepDelivered(
  home: Home,
  set: string,
  { head, ciphertext, wrap }: Delivered,
  keep = false,
): void {
  const file = fileFor(set);
  if (keep || existsSync(home.pathOf(file)))
    home.write(file, { head, ciphertext, wrap, fetchedAt: Date.now() });
}

export function readKept(
  home: Home,
  sets: readonly string[],
  maxAgeMs: number,
): { delivered: (Delivered & { set: string })[]; ageMs: number } {
  let ageMs = 0;
  const delivered = sets.map((set) => {
    const kept = home.read(fileFor(set));
    if (!kept) throw noCache(`there is no offline copy of ${set}`);
    const age = Date.now() - kept.fetchedAt;
    if (age > maxAgeMs || age < -LIMITS.clockSkewMs)
      throw noCache(`the offline copy of ${set} is older than --offline allows`);
    ageMs = Math.max(ageMs, age);
    return { ...kept, set };
  });
  return { delivered, ageMs };
}

/** Once the server has said no, cutting the network must not get round that. */
export function wipeIfRefused(home: Home, error: unknown, sets: readonly string[]): void {
  if (!(error instanceof RefusedError) && !(error instanceof SealpostError && error.code === 'not_found'))
    return;
  const names = error.code === 'not_found' ? sets.map((set) => fileFor(set).name) : readdirSync(home.folder);
  for (const name of names) if (name.startsWith(PREFIX)) home.remove({ name });
}
