import type { Segment } from '@sealpost/protocol';
import type { Chain } from './chain.ts';
import { decodeUnverifiedEntry, recallEntry } from './entry.ts';
import type { EntryBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';

/** A whole chain as the server tells it, of which the first `shared` entries are the remembered ones. */
export interface Served {
  entries: readonly string[];
  shared: number;
}

export function sharedLength(left: readonly string[], right: readonly string[]): number {
  let length = 0;
  while (length < left.length && left[length] === right[length]) length++;
  return length;
}

/** No segment means no news. */
export function splice(remembered: readonly string[], segment: Segment | undefined): Served {
  if (!segment) return { entries: remembered, shared: remembered.length };
  if (segment.from > remembered.length + 1) {
    throw new TrustError('malformed_entry', 'the server left entries out of a chain');
  }
  const entries = remembered.slice(0, segment.from - 1).concat(segment.entries);
  return { entries, shared: sharedLength(remembered, entries) };
}

/** Runs the rules over every entry, and checks the signatures of those that are new. */
export function replay<C extends Chain<EntryBody>>(chain: C, { entries, shared }: Served): C {
  entries.forEach((text, index) =>
    chain.append(index < shared ? recallEntry(text) : decodeUnverifiedEntry(text)),
  );
  return chain;
}

export function recall<C extends Chain<EntryBody>>(chain: C, remembered: readonly string[]): C {
  return replay(chain, splice(remembered, undefined));
}
