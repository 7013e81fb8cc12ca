import { hkdfSync, randomBytes } from 'node:crypto';
import { labelled, type Purpose } from './labels.ts';

/** Which version of which set of which team. Every key, wrap and ciphertext is bound to one. */
export interface VersionId {
  team: string;
  set: string;
  version: number;
}

export const KEY_BYTES = 32;

export function versionLabel(purpose: Purpose, id: VersionId, ...more: (string | number)[]): Buffer {
  return labelled(purpose, id.team, id.set, id.version, ...more);
}

export function deriveKey(key: Buffer, purpose: Purpose, id: VersionId): Buffer {
  return Buffer.from(hkdfSync('sha256', key, '', versionLabel(purpose, id), KEY_BYTES));
}

export function newHistoryKey(): Buffer {
  return randomBytes(KEY_BYTES);
}

export function dataKeyOf(historyKey: Buffer, id: VersionId): Buffer {
  return deriveKey(historyKey, 'data-key', id);
}

/** AES-GCM does not commit to its key, and wraps are unsigned: the signed commitment does both jobs. */
export function commitmentTo(dataKey: Buffer, id: VersionId): string {
  return deriveKey(dataKey, 'commitment', id).toString('hex');
}

/** Zeroes `key` once `use` has returned or thrown. `use` must not be asynchronous. */
export function wiping<T>(key: Buffer, use: (key: Buffer) => T): T {
  try {
    return use(key);
  } finally {
    key.fill(0);
  }
}
