import type { Head, Segment } from '@sealpost/protocol';
import type { FleetChain, SetChain, TeamChain } from '@sealpost/trust';

/** What follows `known`, or the whole chain if `known` is not in it. */
export function segmentAfter(
  chain: TeamChain | FleetChain | SetChain,
  known: Head | undefined,
  through?: number,
): Segment {
  const held = known && chain.contains(known) ? known.number : 0;
  return { from: held + 1, entries: chain.entries.slice(held, through).map((entry) => entry.text) };
}
