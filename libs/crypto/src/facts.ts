import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { labelled } from './labels.ts';
import { deriveKey, type VersionId, versionLabel, wiping } from './version-keys.ts';

/** Ties a facts line to one version, so that it means nothing once a file or a rollback has carried it to another. */
export function factsTag(dataKey: Buffer, id: VersionId, payload: string): string {
  return wiping(deriveKey(dataKey, 'facts-key', id), (key) =>
    createHmac('sha256', key)
      .update(versionLabel('facts', id, payload))
      .digest('base64url'),
  );
}

export function isFactsTag(dataKey: Buffer, id: VersionId, payload: string, tag: string): boolean {
  const [given, right] = [Buffer.from(tag), Buffer.from(factsTag(dataKey, id, payload))];
  return given.length === right.length && timingSafeEqual(given, right);
}

/** Names one value of one variable, in whichever version of its set. */
export function valueDigest({ team, set }: VersionId, name: string, value: string): string {
  return createHash('sha256')
    .update(labelled('facts-value', team, set, name, value))
    .digest('hex');
}
