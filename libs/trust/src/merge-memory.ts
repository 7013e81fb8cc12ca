import { furthest, sameHead } from '@sealpost/protocol';
import { fork } from './chain.ts';
import type { Dispute } from './disputes.ts';
import { TrustError } from './errors.ts';
import { checkSetMovesForward, type MachineMemory } from './follow-machine.ts';
import type { TeamMemory } from './follow-team.ts';
import { type KeptChain, NOTHING_KEPT, passesThrough } from './kept.ts';
import { isSameDispute } from './settling.ts';
import type { MemberMemory } from './team-view.ts';

/** Rule 1 between processes that share a home: `fresh` was verified against `before`, and `stored` may have moved on since. */
export type Memories<Memory> = Record<'before' | 'stored' | 'fresh', Memory>;

/** Of two that are as long, the fresh one: it may have a state, or have met more rules. */
function longer(chain: string, stored: KeptChain, fresh: KeptChain): KeptChain {
  const [long, short] = stored.head.number > fresh.head.number ? [stored, fresh] : [fresh, stored];
  if (passesThrough(long, short.head)) return long;
  const { number } = short.head;
  throw fork(chain, { number, hash: fresh.hashAt(number) }, { number, hash: stored.hashAt(number) });
}

type AnyMemory = MemberMemory | MachineMemory;

function headsIn(memory: AnyMemory): Record<string, KeptChain['head']> {
  const others =
    'chains' in memory
      ? Object.entries(memory.chains).map(([name, { head }]) => [name, head] as const)
      : Object.entries(memory.sets);
  return Object.fromEntries([...others, ['team', memory.team.head] as const]);
}

/** Whether both have seen the same. How much of it each has worked out does not count. */
export function hasSeenSame(left: AnyMemory, right: AnyMemory): boolean {
  const [ours, theirs] = [headsIn(left), headsIn(right)];
  const rest = ({ restores, disputes, newestAt }: TeamMemory): string =>
    JSON.stringify([restores, disputes, newestAt]);
  return (
    Object.keys({ ...ours, ...theirs }).every((chain) => sameHead(ours[chain], theirs[chain])) &&
    rest(left) === rest(right)
  );
}

/** Whether storing `fresh` would save the next process work, even if it holds no news. */
export function hasWorkedOutMore(before: AnyMemory, fresh: AnyMemory): boolean {
  const chainsIn = (memory: AnyMemory): Record<string, KeptChain> => ({
    ...('chains' in memory && memory.chains),
    team: memory.team,
  });
  const earlier = chainsIn(before);
  if ('chains' in before && 'chains' in fresh && !before.followsAll !== !fresh.followsAll) return true;
  return Object.entries(chainsIn(fresh)).some(([name, { state, underTeam, withFleet }]) => {
    const kept = earlier[name];
    return state !== kept?.state || underTeam !== kept.underTeam || withFleet !== kept.withFleet;
  });
}

function includes(disputes: readonly Dispute[], dispute: Dispute): boolean {
  return disputes.some((other) => isSameDispute(dispute, other));
}

/** A memory that has taken a restore replaces one that has not; otherwise `merge` goes chain by chain. */
function mergeMemory<Memory extends AnyMemory>(
  { before, stored, fresh }: Memories<Memory>,
  merge: () => Partial<Memory>,
): Memory {
  if (stored.restores.some((hash) => !fresh.restores.includes(hash))) return stored;
  if (fresh.restores.length > before.restores.length) {
    if (hasSeenSame(stored, before) || hasSeenSame(stored, fresh)) return fresh;
    // What was stored meanwhile may be the removal of the very admin who signed the restore.
    throw new TrustError('stale_head', 'another process saw news while a restore was being checked');
  }
  // One that the other process has settled comes back here, and is settled again by the same entry.
  const raised = stored.disputes.filter(
    (open) => !includes(fresh.disputes, open) && !includes(before.disputes, open),
  );
  return {
    ...stored,
    ...merge(),
    team: longer('team', stored.team, fresh.team),
    disputes: [...fresh.disputes, ...raised],
    newestAt: Math.max(stored.newestAt ?? 0, fresh.newestAt ?? 0),
  };
}

export function mergeMemberMemory(memories: Memories<MemberMemory>): MemberMemory {
  const { stored, fresh } = memories;
  return mergeMemory(memories, () => {
    const chains = { ...stored.chains };
    for (const [chain, kept] of Object.entries(fresh.chains))
      if (kept !== memories.before.chains[chain] || !chains[chain])
        chains[chain] = longer(chain, chains[chain] ?? NOTHING_KEPT, kept);
    return {
      chains,
      citedFleet: furthest(stored.citedFleet, fresh.citedFleet),
      followsAll: fresh.followsAll,
    };
  });
}

export function mergeMachineMemory(memories: Memories<MachineMemory>): MachineMemory {
  const { stored, fresh } = memories;
  return mergeMemory(memories, () => {
    const sets = { ...stored.sets };
    for (const [name, seen] of Object.entries(fresh.sets)) {
      const other = sets[name];
      if (other && other.number > seen.number) continue;
      checkSetMovesForward(name, seen, other);
      sets[name] = seen;
    }
    return { sets };
  });
}
