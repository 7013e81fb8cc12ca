import { EMPTY_HEAD, type Head, type Heads, isSetChain, type Segment } from '@sealpost/protocol';
import { type Dispute, type DisputeOrigin, unsettled } from './disputes.ts';
import { FleetChain } from './fleet-chain.ts';
import { disputesAfterRestore, followTeam, headOfEntries, type Pinned } from './follow-team.ts';
import { mayFollow } from './recipients.ts';
import { recall, replay, splice } from './segments.ts';
import { SetChain } from './set-chain.ts';
import type { TeamChain } from './team-chain.ts';
import { type MemberMemory, TeamView } from './team-view.ts';

/** The machines that `memory` has as revoked or ungranted, and that `view` has back. */
function machineDisputes(
  memory: MemberMemory,
  remembered: TeamChain,
  view: TeamView,
  origin: DisputeOrigin,
): Dispute[] {
  const fleet = recall(new FleetChain(remembered), memory.chains.fleet ?? []);
  const disputes: Dispute[] = [];
  const dispute = (key: string, set: string | null): void => {
    const name = view.fleet.withFingerprint(key)?.name ?? key;
    disputes.push({ key, name, subject: { kind: 'machine', set }, ...origin, trusted: {} });
  };
  for (const { id, endedBy } of fleet.machines.values()) {
    const key = view.fleet.machines.get(id)?.keys?.fingerprint;
    if (endedBy !== null && key !== undefined) dispute(key, null);
  }
  // Also the sets that this member cannot read just now, of which the restore's listed head is all that is known.
  for (const name of Object.keys(memory.chains).filter(isSetChain)) {
    const set = mayFollow(remembered.roster.rightsOf(view.self), name)
      ? recall(new SetChain(name, fleet), memory.chains[name] ?? [])
      : undefined;
    const kept = origin.trusted[name] ?? view.team.listedBy(origin.restore)[name] ?? EMPTY_HEAD;
    const lost =
      set?.entries
        .slice(set.contains(kept) || kept.number > set.head.number ? kept.number : 0)
        .map((entry) => entry.body) ?? [];
    const ended = lost.some((body) => body.kind === 'delete')
      ? (set?.entries ?? []).map((entry) => entry.body)
      : lost;
    for (const key of new Set(ended.flatMap((body) => ('machines' in body ? body.machines : [])))) {
      if (!set?.isGranted(key)) dispute(key, name);
    }
  }
  return disputes;
}

/** A machine's withdrawal has been repeated once the chains no longer give it that access. */
function stillHasAccess(view: TeamView, { key, subject }: Dispute): boolean {
  if (subject.kind === 'member') return true;
  if (!view.fleet.isLive(key)) return false;
  return subject.set === null || !mayFollow(view.rights, subject.set) || view.set(subject.set).isGranted(key);
}

/** Verifies what the server offers against what was remembered before the request. */
export function followAsMember(
  pinned: Pinned,
  self: string,
  memory: MemberMemory,
  served: Record<string, Segment>,
): TeamView {
  const { team, restores, restored } = followTeam(pinned, memory, served.team);
  const trusted: Heads = {};
  // After a restore only its listed heads bind, and what this member cannot see now may be gone.
  const chains = restored ? {} : { ...memory.chains };

  function follow<C extends FleetChain | SetChain>(chain: C, anchor?: Head): C {
    const remembered = memory.chains[chain.name] ?? [];
    const spliced = splice(remembered, served[chain.name]);
    replay(chain, spliced);
    const known = restored ? undefined : (headOfEntries(remembered) ?? anchor);
    for (const head of [...(known ? [known] : []), ...team.floorsOf(chain.name)]) chain.checkReaches(head);
    trusted[chain.name] = chain.headAt(spliced.shared);
    if (spliced.entries.length > 0) chains[chain.name] = [...spliced.entries];
    return chain;
  }

  const restoredSincePinned = team.restores.some((restore) => restore > pinned.teamHead.number);
  const fleet = follow(new FleetChain(team), restoredSincePinned ? undefined : pinned.fleetHead);
  // A new team entry can disown set entries that were accepted before, so then every set is looked at again.
  const teamChanged = restored !== undefined || team.head.number !== memory.team.length;
  const names = [
    ...Object.keys(served),
    ...(teamChanged ? [...Object.keys(memory.chains), ...team.listedChains()] : []),
  ];
  const sets = new Map<string, SetChain>();
  for (const name of new Set(names)) {
    if (isSetChain(name) && mayFollow(team.roster.rightsOf(self), name))
      sets.set(name, follow(new SetChain(name, fleet)));
  }

  const next = { team: team.entries.map((entry) => entry.text), restores, disputes: memory.disputes, chains };
  const view = new TeamView(self, next, fleet, sets);
  if (restored) {
    const { origin, disputes } = disputesAfterRestore(memory, team, restored, trusted);
    next.disputes = [...disputes, ...machineDisputes(memory, restored.remembered, view, origin)];
  }
  next.disputes = unsettled(team, next.disputes).filter(
    (dispute) => dispute.key !== self && stillHasAccess(view, dispute),
  );
  return view;
}
