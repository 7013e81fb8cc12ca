import type { Segment } from '@sealpost/protocol';
import type { Chain } from './chain.ts';
import { decodeUnverifiedEntry, hashOfEntry, recallEntry } from './entry.ts';
import type { EntryBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import type { KeptChain } from './kept.ts';

/** How many of the kept entries the served chain has too. No segment means no news. */
export function sharedLength(kept: KeptChain, segment: Segment | undefined): number {
  if (!segment) return kept.head.number;
  const { from, entries } = segment;
  if (from > kept.head.number + 1)
    throw new TrustError('malformed_entry', 'the server left entries out of a chain');
  const overlap = entries.slice(0, kept.head.number + 1 - from);
  const parting = overlap.findIndex((text, index) => hashOfEntry(text) !== kept.hashAt(from + index));
  return from - 1 + (parting < 0 ? overlap.length : parting);
}

/** Fills an empty chain with what the server tells of it, and returns how many of those entries were kept already. */
export function extend(chain: Chain<EntryBody>, kept: KeptChain, segment?: Segment): number {
  const shared = sharedLength(kept, segment);
  if (shared < kept.head.number || !chain.resume(kept)) {
    for (const text of kept.textsAfter(0).slice(0, shared)) chain.append(recallEntry(text));
  }
  for (const text of segment?.entries.slice(shared + 1 - segment.from) ?? [])
    chain.append(decodeUnverifiedEntry(text));
  return shared;
}
