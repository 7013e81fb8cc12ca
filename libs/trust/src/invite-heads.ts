// An invite binds its newcomer to the heads of the sets that they may read. Listed in the entry, those would make
// every client's team chain grow as members times sets, so an invite to many sets has them signed apart.
import { isSignedBy, type Signer, signText } from '@sealpost/crypto/public';
import { type Head, type Heads, is, sameHead } from '@sealpost/protocol';
import { type Entry, isCanonical, readSignedJson } from './entry.ts';
import { FORMAT, isHead, isListing, type TeamBody } from './entry-shapes.ts';
import { TrustError } from './errors.ts';
import type { TeamChain } from './team-chain.ts';

export interface InviteHeads {
  invite: Head;
  heads: Heads;
}

const isStatement = is.exactly({ format: is.oneOf(FORMAT), invite: isHead, heads: isListing });

/** An entry takes no new field, but the order of its fields is signed: such an invite has `heads` before `kind`. */
export function listsSetsApart(invite: object): boolean {
  return Object.keys(invite).find((field) => field === 'heads' || field === 'kind') === 'heads';
}

export function writeInviteHeads(signer: Signer, { invite, heads }: InviteHeads): string {
  return signText(signer, 'invite-heads', JSON.stringify({ format: FORMAT, invite, heads }));
}

/** Undefined for an invite that lists its sets itself. */
export function verifyInviteHeads(
  team: TeamChain,
  { body, hash }: Entry<TeamBody>,
  text: string | undefined,
): InviteHeads | undefined {
  if (body.kind !== 'invite' || !listsSetsApart(body)) return undefined;
  if (text === undefined)
    throw new TrustError('malformed_entry', 'the heads that go with this invite are missing');
  const fields = readSignedJson(text);
  const author = team.roster.keys.get(body.author)?.publicKeys.ed25519 ?? '';
  const isForInvite = isStatement(fields) && sameHead(fields.invite, { number: body.number, hash });
  if (!isForInvite || !isCanonical(text, fields) || !isSignedBy(author, 'invite-heads', text))
    throw new TrustError(
      'bad_signature',
      'the heads that came with this invite were not signed for it by its author',
    );
  return { invite: fields.invite, heads: fields.heads };
}
