import type { Heads } from '@sealpost/protocol';
import type { Draft, TeamBody } from './entry-shapes.ts';
import { mayFollow, mayWriteChain } from './rights.ts';
import type { Roster } from './roster.ts';

type WithoutHeads<D> = D extends { heads: Heads } ? Omit<D, 'heads'> : never;
/** A team entry that lists heads, before it lists them. */
export type ListingDraft = WithoutHeads<Draft<TeamBody>>;

/**
 * Tells the chains whose heads a team entry must list: those that its subject could write, that an invitee will
 * follow, or, for a restore, all. `roster` is the team before the entry.
 */
export function concernOf(roster: Roster, author: string, draft: ListingDraft): (chain: string) => boolean {
  if (draft.kind === 'restore') return () => true;
  if (draft.kind === 'invite') return (chain) => mayFollow(draft, chain);
  const member =
    draft.kind === 'recovery' ? roster.keys.get(author)?.member : roster.members.get(draft.member);
  const rights = member?.rights ?? null;
  return (chain) => mayWriteChain(rights, chain);
}
