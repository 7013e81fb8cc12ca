import type { Head, Heads, Segment } from '@sealpost/protocol';
import { carryOver, commonAdmins, type Dispute, type DisputeOrigin, memberDisputes } from './disputes.ts';
import { describeEntry, type Entry, hashOfEntry } from './entry.ts';
import { TrustError } from './errors.ts';
import { isAdmin } from './rights.ts';
import { recall, replay, splice } from './segments.ts';
import { TeamChain } from './team-chain.ts';

/** What every client remembers. */
export interface TeamMemory {
  /** The verified entries of the team chain. */
  team: string[];
  /** The hashes of the restore entries that it has taken. */
  restores: string[];
  disputes: Dispute[];
}

/** What a client knows of its team before it has seen an entry. */
export interface Pinned {
  team: string;
  teamHead: Head;
  fleetHead: Head;
}

export interface FollowedTeam {
  team: TeamChain;
  restores: string[];
  /** Set when the reply brings a restore that this client had not taken. */
  restored?: { remembered: TeamChain; shared: number; restore: number };
}

export function headOfEntries(entries: readonly string[]): Head | undefined {
  const last = entries.at(-1);
  return last === undefined ? undefined : { number: entries.length, hash: hashOfEntry(last) };
}

function checkRestorer(memory: TeamMemory, remembered: TeamChain, restore: Entry, forked: boolean): void {
  const { author } = restore.body;
  // Without a fork the served chain goes on from the remembered one, and its word on admins holds.
  const known = !forked || isAdmin(remembered.roster.rightsOf(author));
  if (known && !memory.disputes.some((dispute) => dispute.key === author)) return;
  throw new TrustError(
    'untrusted_restore',
    `${describeEntry(restore)} is by a key that is not known here as an admin`,
  );
}

/** Rule 1 for the team chain: it only grows, unless an admin signed a restore. */
export function followTeam(pinned: Pinned, memory: TeamMemory, segment: Segment | undefined): FollowedTeam {
  const served = splice(memory.team, segment);
  const team = replay(new TeamChain(pinned.team), served);
  const fresh = team.entries.slice(served.shared).filter((entry) => entry.body.kind === 'restore');
  const restores = [...memory.restores, ...fresh.map((entry) => entry.hash)];
  const [restore] = fresh;
  const known = headOfEntries(memory.team);
  if (!known || !restore) {
    team.checkReaches(known ?? pinned.teamHead);
    return { team, restores };
  }
  const again = fresh.find((entry) => memory.restores.includes(entry.hash));
  if (again)
    throw new TrustError('untrusted_restore', `${describeEntry(again)} was taken before, and left behind`);
  const remembered = recall(new TeamChain(pinned.team), memory.team);
  // Two restores of one backup know nothing of each other, and only their times say which was abandoned.
  const newest = Math.max(...fresh.map((entry) => entry.body.time));
  if (
    remembered.entries.slice(served.shared).some(({ body }) => body.kind === 'restore' && body.time >= newest)
  ) {
    throw new TrustError(
      'untrusted_restore',
      `${describeEntry(restore)} is older than a restore that was taken here`,
    );
  }
  checkRestorer(memory, remembered, restore, served.shared < memory.team.length);
  return { team, restores, restored: { remembered, shared: served.shared, restore: restore.body.number } };
}

/** The members that a restore puts in dispute, beside the disputes that were open. */
export function disputesAfterRestore(
  memory: TeamMemory,
  team: TeamChain,
  { remembered, shared, restore }: NonNullable<FollowedTeam['restored']>,
  trustedElsewhere: Heads,
): { origin: DisputeOrigin; disputes: Dispute[] } {
  const trusted = { ...trustedElsewhere, team: team.headAt(shared) };
  const origin = { trusted, restore, arbiters: commonAdmins(remembered, team, restore) };
  return {
    origin,
    disputes: [...carryOver(memory.disputes, origin), ...memberDisputes(remembered, team, origin)],
  };
}
