import { encodePortableKey, generatePrivateKeys, loadIdentity } from '@sealpost/crypto';
import { LIMITS } from '@sealpost/protocol';
import { writeEnrolment } from '@sealpost/trust';
import { writeGrant } from './grants.ts';
import { writeTicket } from './machines.ts';
import type { MemberSession } from './session.ts';

/** Makes a machine's identity here, and confirms and grants it in the same append. Its key is shown once. */
export async function createPortableMachine(
  session: MemberSession,
  name: string,
  sets: readonly string[],
): Promise<{ id: string; name: string; fingerprint: string; token: string }> {
  const keys = await generatePrivateKeys();
  const identity = loadIdentity(keys);
  return session.commit(async (view, batch) => {
    const { ticket } = await writeTicket(session, view, batch, {
      name,
      portable: true,
      lifetimeMs: LIMITS.machineTicketMs,
    });
    const enrolment = writeEnrolment(identity, ticket, view.team.id);
    batch.entries.push(
      view.fleet.write(session.identity, { kind: 'confirm', machine: ticket.id, enrolment }),
    );
    for (const set of new Set(sets)) await writeGrant(session, view, batch, set, [identity.id]);
    const token = encodePortableKey({
      ...session.anchorAt(view),
      name,
      rsa: keys.rsa,
      ed25519: keys.ed25519,
    });
    return { id: ticket.id, name, fingerprint: identity.id, token };
  });
}
