import { mayWrite, type Recipient, recipientsOf, type TeamView } from '@sealpost/trust';
import { liveSetNames } from '../lookup.ts';
import type { MemberSession } from '../session.ts';
import { keyStandings } from '../secrets/sharing.ts';

export interface Access {
  set: string;
  kind: Recipient['kind'];
  name: string;
  fingerprint: string;
  level: 'read' | 'write';
  /** May read, but has not been handed the current key. */
  waiting: boolean;
}

/** Who can read what, by the verified chains. A member appears once, however many keys they have. */
export async function listAccess(
  session: MemberSession,
  view: TeamView,
  sets = liveSetNames(view),
): Promise<Access[]> {
  const { roster } = view.team;
  const isSpare = (fingerprint: string): boolean =>
    ![undefined, null, fingerprint].includes(roster.keys.get(fingerprint)?.member.key);
  return (await keyStandings(session, view, sets)).flatMap(({ set, waiting }) => {
    const lacking = new Set(waiting.map(({ fingerprint }) => fingerprint));
    return recipientsOf(view.set(set))
      .filter(({ fingerprint }) => !isSpare(fingerprint))
      .map(({ kind, name, fingerprint }): Access => {
        const level = kind === 'member' && mayWrite(roster.rightsOf(fingerprint), set) ? 'write' : 'read';
        return { set, kind, name, fingerprint, level, waiting: lacking.has(fingerprint) };
      });
  });
}
