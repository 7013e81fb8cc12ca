import { decodeUnverifiedEntry, TrustError } from '@sealpost/trust';
import type { Home } from '../store/home.ts';
import { listKept } from '../store/offline-cache.ts';

export interface KeptCopy {
  set: string;
  version: number;
  keptAt: number;
}

/** What a machine's offline copies say of themselves. Each is verified only when it is used. */
export function keptCopies(home: Home): KeptCopy[] {
  const copies = listKept(home).flatMap(({ head, fetchedAt }): KeptCopy[] => {
    try {
      const { body } = decodeUnverifiedEntry(head);
      return 'version' in body ? [{ set: body.chain, version: body.version, keptAt: fetchedAt }] : [];
    } catch (error) {
      if (error instanceof TrustError) return [];
      throw error;
    }
  });
  return copies.sort((left, right) => left.set.localeCompare(right.set));
}
