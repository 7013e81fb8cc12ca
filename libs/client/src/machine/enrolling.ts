import { decodeJoinToken, loadIdentity, ticketFromSeed } from '@sealpost/crypto';
import { AGENT_PATHS, SealpostError } from '@sealpost/protocol';
import { followAsMachine, writeEnrolment } from '@sealpost/trust';
import type { Home } from '../store/home.ts';
import { anchorOf, forgetPendingKeys, IDENTITY_FILE, pendingKeys } from '../store/identity-files.ts';
import { MACHINE_MEMORY_FILE, NEW_MACHINE_MEMORY } from '../store/memory-files.ts';
import { type Patience, SignedClient } from '../transport/signed-client.ts';
import { readMachineIdentity } from './credentials.ts';
import { isEnrolReply } from './replies.ts';

export interface Enrolled {
  name: string;
  fingerprint: string;
  team: string;
}

/** Using the same token again changes nothing. An earlier identity is replaced only on request, and only on success. */
export async function enrol(
  home: Home,
  tokenText: string,
  { replace, patience }: { replace: boolean; patience: Patience },
): Promise<Enrolled> {
  const token = decodeJoinToken('spm_', tokenText);
  const ticket = ticketFromSeed(token.seed);
  const earlier = readMachineIdentity(home);
  if (earlier?.ticket === ticket.id) {
    return { name: earlier.name, fingerprint: loadIdentity(earlier.keys).id, team: token.team };
  }
  if (earlier && !replace) {
    const hint = 'pass --force to replace that identity, or set SEALPOST_AGENT_HOME to keep both';
    throw new SealpostError('already_enrolled', `this machine is enrolled already, as ${earlier.name}`, hint);
  }
  const client = new SignedClient(token.server, token.team, ticket, patience);
  try {
    const keys = await pendingKeys(home, ticket.id);
    const identity = loadIdentity(keys);
    const body = { enrolment: writeEnrolment(identity, ticket, token.team) };
    const { name, team } = await client.call({
      method: 'POST',
      path: AGENT_PATHS.enrol,
      body,
      isReply: isEnrolReply,
    });
    home.write(MACHINE_MEMORY_FILE, followAsMachine(token, NEW_MACHINE_MEMORY, team, []).memory);
    home.write(IDENTITY_FILE, { name, ticket: ticket.id, anchor: anchorOf(token), keys });
    forgetPendingKeys(home);
    return { name, fingerprint: identity.id, team: token.team };
  } finally {
    client.close();
  }
}
