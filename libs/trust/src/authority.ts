import { describeHead, type Head } from '@sealpost/protocol';
import type { Chain } from './chain.ts';
import { describeEntry, type Entry } from './entry.ts';
import type { EntryBody, FleetBody, SetBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import type { Need } from './rights.ts';
import type { TeamChain } from './team-chain.ts';
import { checkAuthor } from './team-rules.ts';

/** Rule 2: citations never go backwards. */
export function checkCitesNoEarlier(entry: Entry, chain: string, cited: Head, earliest: number): void {
  if (cited.number < earliest) {
    const message = `${describeEntry(entry)} cites ${chain} ${describeHead(cited)}, after #${earliest} was cited`;
    throw new TrustError('backdated_entry', message);
  }
}

/** Rule 2: a citation names a head of `chain`. */
export function checkCitation(entry: Entry, chain: Chain<EntryBody>, cited: Head): void {
  if (!chain.contains(cited)) {
    const message = `${describeEntry(entry)} cites ${chain.name} ${describeHead(cited)}, which is not in that chain`;
    throw new TrustError('bad_citation', message);
  }
}

/**
 * Rule 3: every later withdrawal or restore vouches for an entry this far on, whoever wrote it. What holds for a chain's
 * last entry holds for all. The caller owes the other half of the rule: that the chain passes through the listed heads.
 */
export function checkNotCutOff(team: TeamChain, entry: Entry<FleetBody | SetBody>): void {
  const { chain, number, author, teamHead: cited } = entry.body;
  const cut = team.cutsOf(chain).find((later) => later.number > cited.number && number > later.last);
  if (!cut) return;
  const name = team.roster.keys.get(author)?.member.name ?? author;
  const message = `${describeEntry(entry)}, by ${name}, is backdated: it came after entry ${cut.number} (${cut.kind}) of team, and cites a time before it`;
  throw new TrustError('backdated_entry', message);
}

/** Rules 2 and 3: the author had what `need` asks at the cited team head, and the entry is not cut off. */
export function checkAuthority(
  team: TeamChain,
  entry: Entry<FleetBody | SetBody>,
  need: Need,
  earliestCitation: number,
): void {
  const cited = entry.body.teamHead;
  checkCitation(entry, team, cited);
  checkCitesNoEarlier(entry, 'team', cited, earliestCitation);
  checkAuthor(team.roster, entry, need, cited.number);
  checkNotCutOff(team, entry);
}
