import { type Head, isSetChain, sameHead, type Segment } from '@sealpost/protocol';
import type { Dispute } from './disputes.ts';
import { recallEntry } from './entry.ts';
import { FleetChain } from './fleet-chain.ts';
import { followTeam, headOfEntries, newestDate, newestPastDate, type Pinned } from './follow-team.ts';
import { isRepeated, machineDisputes } from './machine-disputes.ts';
import { mayFollow } from './rights.ts';
import { replay, splice } from './segments.ts';
import { SetChain } from './set-chain.ts';
import { type MemberMemory, rememberedHeads, TeamView } from './team-view.ts';

/** Where a restore has cut off a head that a dispute trusts, the remembered entries show what is left of its past. */
function trustingWhatIsLeft(
  dispute: Dispute,
  chain: string,
  remembered: readonly string[],
  left: Head,
): Dispute {
  const head = dispute.trusted[chain];
  if (!head || head.number <= left.number) return dispute;
  if (!sameHead(headOfEntries(remembered.slice(0, head.number)), head)) return dispute;
  return { ...dispute, trusted: { ...dispute.trusted, [chain]: left } };
}

function dated(memory: MemberMemory): MemberMemory {
  if (memory.newestAt !== undefined) return memory;
  const entries = [memory.team, ...Object.values(memory.chains)].flat().map(recallEntry);
  return { ...memory, newestAt: newestPastDate(0, entries) };
}

/** Verifies what the server offers against what was remembered before the request. */
export function followAsMember(
  pinned: Pinned,
  self: string,
  before: MemberMemory,
  served: Record<string, Segment>,
): TeamView {
  const { team, memory, restored } = followTeam(pinned, dated(before), served.team, () =>
    rememberedHeads(before),
  );
  // After a restore only the listed heads bind, and what this member cannot see now may be gone.
  const next = { ...memory, chains: restored ? {} : { ...before.chains } };

  function follow<C extends FleetChain | SetChain>(chain: C, anchor?: Head): C {
    const { name } = chain;
    const remembered = before.chains[name] ?? [];
    const { entries, shared } = splice(remembered, served[name]);
    replay(chain, { entries, shared });
    const known = restored ? undefined : (headOfEntries(remembered) ?? anchor);
    if (known) chain.checkReaches(known);
    for (const floor of team.floorsOf(name)) chain.checkReaches(floor);
    if (entries.length > 0) next.chains[name] = [...entries];
    next.newestAt = newestDate(next.newestAt, chain.entries.slice(shared));
    next.disputes = next.disputes.map((one) =>
      trustingWhatIsLeft(one, name, remembered, chain.headAt(shared)),
    );
    return chain;
  }

  const restoredSincePinned = team.restores.some((restore) => restore > pinned.teamHead.number);
  const fleet = follow(new FleetChain(team), restoredSincePinned ? undefined : pinned.fleetHead);
  // A new team entry can disown set entries that were accepted before, so then every set is looked at again.
  const teamChanged = restored !== undefined || team.head.number !== before.team.length;
  const names = [
    ...Object.keys(served),
    ...(teamChanged ? [...Object.keys(before.chains), ...team.listedChains()] : []),
  ];
  const sets = new Map<string, SetChain>();
  for (const name of new Set(names)) {
    if (isSetChain(name) && mayFollow(team.roster.rightsOf(self), name))
      sets.set(name, follow(new SetChain(name, fleet)));
  }

  const view = new TeamView(self, next, fleet, sets);
  const disputes = [...next.disputes, ...(restored ? machineDisputes(before, view, restored) : [])];
  next.disputes = disputes.filter((dispute) => !isRepeated(view, dispute));
  return view;
}
