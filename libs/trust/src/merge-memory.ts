import { EMPTY_HEAD, type Head } from '@sealpost/protocol';
import { fork } from './chain.ts';
import type { Dispute } from './disputes.ts';
import { TrustError } from './errors.ts';
import { checkSetMovesForward, type MachineMemory } from './follow-machine.ts';
import { headOfEntries, type TeamMemory } from './follow-team.ts';
import { sharedLength } from './segments.ts';
import { isSameDispute } from './settling.ts';
import type { MemberMemory } from './team-view.ts';

/** Rule 1 between processes that share a home: `fresh` was verified against `before`, and `stored` may have moved on since. */
export type Memories<Memory> = Record<'before' | 'stored' | 'fresh', Memory>;

function longer(chain: string, stored: string[], fresh: string[]): string[] {
  const shared = sharedLength(stored, fresh);
  if (shared === fresh.length) return stored;
  if (shared === stored.length) return fresh;
  const at = (entries: string[]): Head => headOfEntries(entries.slice(0, shared + 1)) ?? EMPTY_HEAD;
  throw fork(chain, at(fresh), at(stored));
}

/** A stored memory also carries its file's format number. */
function sameMemory(left: TeamMemory, right: TeamMemory): boolean {
  return JSON.stringify({ ...left, format: undefined }) === JSON.stringify({ ...right, format: undefined });
}

function includes(disputes: readonly Dispute[], dispute: Dispute): boolean {
  return disputes.some((other) => isSameDispute(dispute, other));
}

/** A memory that has taken a restore replaces one that has not; otherwise `merge` goes chain by chain. */
function mergeMemory<Memory extends TeamMemory>(
  { before, stored, fresh }: Memories<Memory>,
  merge: () => Partial<Memory>,
): Memory {
  if (stored.restores.some((hash) => !fresh.restores.includes(hash))) return stored;
  if (fresh.restores.length > before.restores.length) {
    if (sameMemory(stored, before) || sameMemory(stored, fresh)) return fresh;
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
    for (const [chain, entries] of Object.entries(fresh.chains))
      chains[chain] = longer(chain, chains[chain] ?? [], entries);
    return { chains };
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
