import { type Heads, isSetChain } from '@sealpost/protocol';
import {
  admit,
  decodeUnverifiedEntry,
  type Entry,
  FleetChain,
  type SetChain,
  TeamChain,
  TrustError,
} from '@sealpost/trust';
import { Refusal } from '../platform/http/refusal.ts';
import { actionOf } from './actions.ts';
import type { Snapshot } from './snapshot.ts';

export function refuseEntry(message: string, entry?: Entry): Refusal {
  const set = entry && isSetChain(entry.body.chain) ? entry.body.chain : undefined;
  return new Refusal('entry_refused', message, {
    action: entry ? actionOf(entry.body) : 'REQUEST_DENIED',
    set,
  });
}

/** Turns a broken rule into the server's refusal. */
export function judging<T>(check: () => T, entry?: Entry): T {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof TrustError)) throw error;
    throw error.code === 'stale_head'
      ? new Refusal('stale_head', error.message)
      : refuseEntry(error.message, entry);
  }
}

export function decodeEntry(text: string): Entry {
  return judging(() => decodeUnverifiedEntry(text));
}

/** Copies of the chains with a request's entries added, to store if every rule holds. */
export class Staging {
  readonly sets = new Map<string, SetChain>();
  /** The heads that the entries moved. */
  readonly moved: Heads = {};

  private constructor(
    readonly entries: readonly Entry[],
    readonly fleet: FleetChain,
  ) {}

  /** Entries that are `resent` after a restore were current once, and need not be now. */
  static async of(snapshot: Snapshot, entries: readonly Entry[], { resent = false } = {}): Promise<Staging> {
    const touches = (chain: string): boolean => entries.some(({ body }) => body.chain === chain);
    let { fleet } = snapshot;
    if (!snapshot.isFounded) fleet = new FleetChain(new TeamChain(entries[0]?.hash ?? ''));
    else if (touches('team')) fleet = fleet.copy(snapshot.team.copy());
    else if (touches('fleet')) fleet = fleet.copy();
    const staging = new Staging(entries, fleet);
    const heads = { ...snapshot.heads };
    for (const entry of entries) {
      const name = entry.body.chain;
      if (isSetChain(name) && !staging.sets.has(name))
        staging.sets.set(name, (await snapshot.set(name)).copy(fleet));
      const chain = staging.sets.get(name) ?? (name === 'team' ? fleet.team : fleet);
      judging(() => (resent ? chain.append(entry) : admit(fleet.team, chain, entry, heads)), entry);
      heads[name] = staging.moved[name] = chain.head;
    }
    return staging;
  }
}
