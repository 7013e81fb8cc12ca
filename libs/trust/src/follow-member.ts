import { furthest, type Head, isSetChain, type Segment } from '@sealpost/protocol';
import type { Dispute } from './disputes.ts';
import { TrustError } from './errors.ts';
import { FleetChain } from './fleet-chain.ts';
import { followTeam, newestDate, newestPastDate, type Pinned } from './follow-team.ts';
import type { InviteHeads } from './invite-heads.ts';
import { type KeptChain, NOTHING_KEPT, passesThrough, recalledEntries, withoutState } from './kept.ts';
import { isRepeated, machineDisputes } from './machine-disputes.ts';
import { isAdmin, mayFollow } from './rights.ts';
import { extend } from './segments.ts';
import { SetChain } from './set-chain.ts';
import type { TeamChain } from './team-chain.ts';
import { type MemberMemory, rememberedHeads, type Scope, TeamView } from './team-view.ts';

/** A restore is judged against all that is remembered. The caller may ask for every chain, and try again. */
export class EveryChainNeeded extends TrustError {
  constructor() {
    super('stale_head', 'a restore must be checked against every chain');
  }
}

export interface MemberPinned extends Pinned {
  inviteHeads?: InviteHeads | undefined;
}

/** Where a restore has cut off a head that a dispute trusts, the remembered entries show what is left of its past. */
function trustingWhatIsLeft(dispute: Dispute, chain: string, remembered: KeptChain, left: Head): Dispute {
  const head = dispute.trusted[chain];
  if (!head || head.number <= left.number || !passesThrough(remembered, head)) return dispute;
  return { ...dispute, trusted: { ...dispute.trusted, [chain]: left } };
}

function dated(memory: MemberMemory): MemberMemory {
  if (memory.newestAt !== undefined) return memory;
  const kept = [memory.team, ...Object.values(memory.chains)];
  return {
    ...memory,
    newestAt: kept.reduce((newest, one) => newestPastDate(newest, recalledEntries(one)), 0),
  };
}

/** The head that the member's token or invite gave for a chain. It binds until the next restore. */
function pinnedHead(
  { teamHead, fleetHead, inviteHeads }: MemberPinned,
  team: TeamChain,
  chain: string,
): Head | undefined {
  const [since, head] =
    chain === 'fleet' ? [teamHead, fleetHead] : [inviteHeads?.invite, inviteHeads?.heads[chain]];
  return since && team.contains(since) && !team.restores.some((restore) => restore > since.number)
    ? head
    : undefined;
}

/** Verifies what the server offers of the chains in `scope`, against what was remembered before the request. */
export function followAsMember(
  pinned: MemberPinned,
  self: string,
  before: MemberMemory,
  served: Record<string, Segment>,
  scope?: Scope,
): TeamView {
  const { team, memory, restored } = followTeam(pinned, dated(before), served.team, () =>
    rememberedHeads(before),
  );
  if (restored && scope) throw new EveryChainNeeded();
  // After a restore only the listed heads bind, and what this member cannot see now may be gone.
  const followsAll = isAdmin(team.roster.rightsOf(self)) && (!scope || before.followsAll);
  const { chains, citedFleet } = restored ? { chains: {}, citedFleet: undefined } : before;
  const next = { ...memory, chains: { ...chains }, citedFleet, followsAll };

  function follow<C extends FleetChain | SetChain>(chain: C): C {
    const { name } = chain;
    const remembered = before.chains[name] ?? NOTHING_KEPT;
    const kept = restored ? withoutState(remembered) : remembered;
    const shared = extend(chain, kept, served[name]);
    if (!restored) chain.checkReaches(kept.head);
    const given = pinnedHead(pinned, team, name);
    if (given) chain.checkReaches(given);
    for (const floor of team.floorsAfter(name, kept.underTeam)) chain.checkReaches(floor);
    if (chain instanceof SetChain) next.citedFleet = furthest(next.citedFleet, chain.last?.body.fleetHead);
    else if (citedFleet) chain.checkReaches(citedFleet);
    if (chain.length > 0) next.chains[name] = chain.keep();
    next.newestAt = newestDate(next.newestAt, chain.entriesAfter(shared));
    next.disputes = next.disputes.map((one) => trustingWhatIsLeft(one, name, kept, chain.headAt(shared)));
    return chain;
  }

  const fleet = !scope || scope.includes('fleet') ? follow(new FleetChain(team)) : undefined;
  const view = new TeamView(self, next, {
    team,
    fleet,
    scope,
    follow: (name) => follow(new SetChain(name, fleet ?? team)),
  });
  // A new team entry can disown entries that were accepted before. A set that has met them all can wait until it is used.
  const isSettled = (name: string): boolean => {
    const { head, underTeam, withFleet } = next.chains[name] ?? NOTHING_KEPT;
    return !served[name] && underTeam === team.length && withFleet === head.number;
  };
  const known = [served, before.chains, pinned.inviteHeads?.heads ?? {}].flatMap((chains) =>
    Object.keys(chains),
  );
  for (const name of scope ?? [...known, ...team.listedChains()].filter((name) => !isSettled(name)))
    if (isSetChain(name) && mayFollow(view.rights, name)) view.set(name);

  const lost = restored ? machineDisputes(before, view, restored) : [];
  const open = (dispute: Dispute): boolean => !isRepeated(view, dispute);
  next.disputes = [...next.disputes, ...lost].filter(open);
  return view;
}
