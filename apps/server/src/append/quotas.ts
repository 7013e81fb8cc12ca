import { isSetChain, LIMITS } from '@sealpost/protocol';
import { type Entry, isAdmin, type Member } from '@sealpost/trust';
import { actionOf, type Snapshot } from '../chains/index.ts';
import type { Transaction } from '../platform/database/database.ts';
import { Refusal } from '../platform/http/refusal.ts';

const DAY_MS = 24 * 3_600_000;

function refuser(entries: readonly Entry[]): (reached: boolean, limit: string) => void {
  return (reached, limit) => {
    const action = entries[0] ? actionOf(entries[0].body) : 'REQUEST_DENIED';
    if (reached) throw new Refusal('limit_reached', limit, { action });
  };
}

/** Their times can be believed here, since the server checked its own clock against each. */
function recentRecoveryKeys({ team }: Snapshot, member: Member): number {
  return member.history.filter(({ number }) => {
    const body = team.entries[number - 1]?.body;
    return body?.kind === 'recovery' && body.time > Date.now() - DAY_MS;
  }).length;
}

/**
 * Counts the entries against their sender's quota. It keeps a withdrawal small enough to sign, and the chains
 * small enough to follow. These are rules of admission alone: a stored history that passes them still opens.
 */
export async function chargeQuota(
  transaction: Transaction,
  snapshot: Snapshot,
  member: Member,
  entries: readonly Entry[],
): Promise<void> {
  const refuseIf = refuser(entries);
  const recoveries = entries.filter(({ body }) => body.kind === 'recovery').length;
  refuseIf(recoveries > 1, 'one request may bring one recovery key');
  refuseIf(
    recoveries > 0 && recentRecoveryKeys(snapshot, member) >= LIMITS.recoveryKeysPerDay,
    `a member may make ${LIMITS.recoveryKeysPerDay} recovery keys in a day`,
  );
  const sets = entries.filter(({ body }) => isSetChain(body.chain) && body.number === 1).length;
  refuseIf(
    sets > 0 && Object.keys(snapshot.heads).filter(isSetChain).length + sets > LIMITS.setsPerTeam,
    `a team may have ${LIMITS.setsPerTeam} sets, deleted ones included`,
  );
  if (isAdmin(member.rights)) return;
  refuseIf(
    entries.length > LIMITS.entriesPerDeveloperRequest,
    `a developer may send ${LIMITS.entriesPerDeveloperRequest} entries at once`,
  );
  const entryBytes = entries.reduce((sum, { text }) => sum + text.length, 0);
  const used = await transaction.quota.upsert({
    where: { member: member.id },
    create: { member: member.id, sets, entryBytes },
    update: { sets: { increment: sets }, entryBytes: { increment: entryBytes } },
  });
  refuseIf(
    sets > 0 && used.sets > LIMITS.setsPerDeveloper,
    `a developer may create ${LIMITS.setsPerDeveloper} sets, deleted ones included`,
  );
  refuseIf(
    used.entryBytes > LIMITS.entryBytesPerDeveloper,
    `a developer may add ${LIMITS.entryBytesPerDeveloper / 2 ** 20} MiB of entries in all`,
  );
}
