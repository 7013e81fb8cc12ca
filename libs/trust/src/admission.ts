import { EMPTY_HEAD, type Head, type Heads, sameHead } from '@sealpost/protocol';
import type { Chain } from './chain.ts';
import { describeEntry, type Entry } from './entry.ts';
import type { EntryBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import { concernOf, type ListingDraft } from './listings.ts';
import type { TeamChain } from './team-chain.ts';

/** The heads that a team entry must list, out of `current`. */
export function headsConcerned(team: TeamChain, author: string, draft: ListingDraft, current: Heads): Heads {
  const concerns = concernOf(team.roster, author, draft);
  return Object.fromEntries(
    Object.entries(current).filter(([chain, head]) => head.number > 0 && chain !== 'team' && concerns(chain)),
  );
}

function checkCurrent(entry: Entry, named: [string, Head | undefined][], current: Heads): void {
  if (named.every(([chain, head]) => sameHead(head, current[chain] ?? EMPTY_HEAD))) return;
  throw new TrustError('stale_head', `${describeEntry(entry)} was written under heads that are not current`);
}

/** Rule 4: appends only if every head that the entry follows, cites or lists is current, and none is missing. */
export function admit(team: TeamChain, chain: Chain<EntryBody>, entry: Entry, current: Heads): void {
  const { body } = entry;
  const cited: [string, Head][] = [[body.chain, { number: body.number - 1, hash: body.previous }]];
  if ('teamHead' in body) cited.push(['team', body.teamHead]);
  if ('fleetHead' in body) cited.push(['fleet', body.fleetHead]);
  checkCurrent(entry, cited, current);
  const required = 'heads' in body ? headsConcerned(team, body.author, body, current) : {};
  chain.append(entry);
  // Last, so that an author without the right learns nothing about sets that they cannot see.
  const listed = 'heads' in body ? body.heads : {};
  checkCurrent(
    entry,
    Object.keys({ ...required, ...listed }).map((name) => [name, listed[name]]),
    current,
  );
}
