import {
  digest,
  newHistoryKey,
  openLocal,
  sealLocal,
  unwrapUnverifiedKey,
  type VersionId,
  wiping,
  wrapKey,
} from '@sealpost/crypto';
import { type EnvDocument, is, SealpostError } from '@sealpost/protocol';
import type { HomeFile } from '../../../store/home.ts';
import type { MemberSession } from '../../session.ts';

/** An edit that could not be published: the editor's text, and the document that it began from. */
export interface Draft {
  text: string;
  base: EnvDocument;
}

const REMEDY = 'start afresh with "sealpost secrets edit --discard"';

function fileFor(set: string): HomeFile<{ wrap: string; sealed: string }> {
  const name = `draft-${digest('local', set).slice(0, 16)}.json`;
  return { name, isValid: is.having({ wrap: is.string, sealed: is.string }), remedy: REMEDY };
}

/** No real version is numbered 0, so a draft's wrap can stand in for no other. */
function idFor(session: MemberSession, set: string): VersionId {
  return { team: session.anchor.team, set, version: 0 };
}

/** Keeps the draft in the home, sealed for this identity alone. */
export function saveDraft(session: MemberSession, set: string, draft: Draft): void {
  wiping(newHistoryKey(), (key) => {
    const wrap = wrapKey(key, idFor(session, set), session.identity.publicKeys);
    session.home.write(fileFor(set), { wrap, sealed: sealLocal(key, JSON.stringify(draft)) });
  });
}

export function loadDraft(session: MemberSession, set: string): Draft | undefined {
  const stored = session.home.read(fileFor(set));
  if (!stored) return undefined;
  const key = unwrapUnverifiedKey(stored.wrap, idFor(session, set), session.identity);
  const json = key && wiping(key, () => openLocal(key, stored.sealed));
  if (json) return JSON.parse(json) as Draft;
  throw new SealpostError(
    'home_damaged',
    `your unsaved edit of ${set} does not open with this identity`,
    REMEDY,
  );
}

export function discardDraft(session: MemberSession, set: string): void {
  session.home.remove(fileFor(set));
}
