import { describeHead, type Head } from '@sealpost/protocol';
import type { Chain } from './chain.ts';
import { describeEntry, type Entry } from './entry.ts';
import type { EntryBody, FleetBody, SetBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import type { Need } from './rights.ts';
import type { TeamChain } from './team-chain.ts';
import { checkAuthor } from './team-rules.ts';

/** Rule 2: a citation names a head of `chain`, and none before `earliest`. */
export function checkCitation(entry: Entry, chain: Chain<EntryBody>, cited: Head, earliest: number): void {
  const citation = `${describeEntry(entry)} cites ${chain.name} ${describeHead(cited)}`;
  if (!chain.contains(cited)) throw new TrustError('bad_citation', `${citation}, which is not in that chain`);
  if (cited.number < earliest)
    throw new TrustError('backdated_entry', `${citation}, after #${earliest} was cited`);
}

/**
 * Rules 2 and 3: the author had what `need` asks at the cited team head, and every later withdrawal or restore
 * vouches for an entry this far on, whoever wrote it. The caller owes the other half of rule 3: that the chain
 * really passes through the listed heads (`TeamChain.floorsOf`).
 */
export function checkAuthority(
  team: TeamChain,
  entry: Entry<FleetBody | SetBody>,
  need: Need,
  earliestCitation: number,
): void {
  const { chain, number, teamHead: cited } = entry.body;
  checkCitation(entry, team, cited, earliestCitation);
  const { member } = checkAuthor(team.roster, entry, need, cited.number);
  const cut = team
    .cutsOf(chain)
    .find((later) => later.entry.body.number > cited.number && number > later.last);
  if (!cut) return;
  const message = `${describeEntry(entry)}, by ${member.name}, is backdated: it came after ${describeEntry(cut.entry)}, and cites a time before it`;
  throw new TrustError('backdated_entry', message);
}
