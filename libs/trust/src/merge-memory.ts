import { EMPTY_HEAD, type Head } from '@sealpost/protocol';
import { fork } from './chain.ts';
import { checkSetMovesForward, type MachineMemory } from './follow-machine.ts';
import { headOfEntries, type TeamMemory } from './follow-team.ts';
import { sharedLength } from './segments.ts';
import type { MemberMemory } from './team-view.ts';

// Rule 1 between the processes that share a home: `stored` may have moved on while `fresh` was being fetched.

function longer(chain: string, stored: string[], fresh: string[]): string[] {
  const shared = sharedLength(stored, fresh);
  if (shared === fresh.length) return stored;
  if (shared === stored.length) return fresh;
  const at = (entries: string[]): Head => headOfEntries(entries.slice(0, shared + 1)) ?? EMPTY_HEAD;
  throw fork(chain, at(fresh), at(stored));
}

/** A memory that has taken a restore replaces one that has not; otherwise `merge` goes chain by chain. */
function mergeMemory<Memory extends TeamMemory>(
  stored: Memory,
  fresh: Memory,
  merge: () => Partial<Memory>,
): Memory {
  if (stored.restores.some((hash) => !fresh.restores.includes(hash))) return stored;
  if (fresh.restores.length > stored.restores.length) return fresh;
  const team = longer('team', stored.team, fresh.team);
  const disputes = fresh.disputes.filter((open) =>
    stored.disputes.some((other) => JSON.stringify(other) === JSON.stringify(open)),
  );
  return { ...stored, ...merge(), team, disputes };
}

export function mergeMemberMemory(stored: MemberMemory, fresh: MemberMemory): MemberMemory {
  return mergeMemory(stored, fresh, () => {
    const chains = { ...stored.chains };
    for (const [chain, entries] of Object.entries(fresh.chains))
      chains[chain] = longer(chain, chains[chain] ?? [], entries);
    return { chains };
  });
}

export function mergeMachineMemory(stored: MachineMemory, fresh: MachineMemory): MachineMemory {
  return mergeMemory(stored, fresh, () => {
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
