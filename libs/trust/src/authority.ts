import { describeHead, type Head } from '@sealpost/protocol';
import type { Chain } from './chain.ts';
import { describeEntry, type Entry } from './entry.ts';
import type { EntryBody, FleetBody, SetBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import type { Need } from './rights.ts';
import type { MemberKey } from './roster.ts';
import type { TeamChain } from './team-chain.ts';
import { checkAuthor } from './team-rules.ts';

/** Rule 2: a citation names a head of `chain`, and none before `earliest`. */
export function checkCitation(entry: Entry, chain: Chain<EntryBody>, cited: Head, earliest: number): void {
  const citation = `${describeEntry(entry)} cites ${chain.name} ${describeHead(cited)}`;
  if (!chain.contains(cited)) throw new TrustError('bad_citation', `${citation}, which is not in that chain`);
  if (cited.number < earliest)
    throw new TrustError('backdated_entry', `${citation}, after #${earliest} was cited`);
}

function isPastListedHead(team: TeamChain, { body }: Entry, teamEntry: number): boolean {
  return body.number > (team.listedBy(teamEntry)[body.chain]?.number ?? 0);
}

/**
 * Rules 2 and 3, and the rule of restores: the author had what `need` asks at the cited team head,
 * and whatever ended that right later vouches for an entry this far on. The caller owes the other half
 * of rule 3: that the chain really passes through the listed heads (`TeamChain.floorsOf`).
 */
export function checkAuthority(
  team: TeamChain,
  entry: Entry<FleetBody | SetBody>,
  need: Need,
  earliestCitation: number,
): MemberKey {
  const cited = entry.body.teamHead;
  checkCitation(entry, team, cited, earliestCitation);
  const key = checkAuthor(team.roster, entry, need, cited.number);
  const withdrawal = team.roster.lostRightAt(key.fingerprint, need, cited.number);
  if (withdrawal !== undefined && isPastListedHead(team, entry, withdrawal)) {
    const message = `${describeEntry(entry)} is backdated: ${key.member.name} had lost the right to write it`;
    throw new TrustError('backdated_entry', message);
  }
  if (team.restores.some((restore) => restore > cited.number && isPastListedHead(team, entry, restore))) {
    throw new TrustError('backdated_entry', `${describeEntry(entry)} was left behind by a restore`);
  }
  return key;
}
