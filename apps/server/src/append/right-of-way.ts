// A withdrawal lists current heads, so anyone who writes in a loop could keep it stale for ever. Once one has
// lost that race, developers and its subject wait, and the retry that every client makes wins.
import { is, parseJson } from '@sealpost/protocol';
import { type Entry, isAdmin, type Member } from '@sealpost/trust';
import type { Transaction } from '../platform/database/database.ts';
import { Refusal } from '../platform/http/refusal.ts';

const SETTING = 'right_of_way';
/** For an admin who never comes back. It is less than the time for which a waiting client tries again. */
const LONGEST_MS = 25_000;

const isClaim = is.having({ admin: is.string, subjects: is.array(is.string), since: is.integer(0) });

function cannotWait({ body }: Entry): boolean {
  if ('heads' in body) return body.kind !== 'recovery';
  return (
    body.kind === 'revoke' || body.kind === 'ungrant' || (body.kind === 'delete' && body.chain === 'fleet')
  );
}

export function deservesRightOfWay(sender: Member, entries: readonly Entry[]): boolean {
  return isAdmin(sender.rights) && entries.some(cannotWait);
}

export async function claimRightOfWay(
  transaction: Transaction,
  admin: Member,
  entries: readonly Entry[],
): Promise<void> {
  const subjects = entries.flatMap(({ body }) => ('member' in body ? [body.member] : []));
  const value = JSON.stringify({ admin: admin.id, subjects, since: Date.now() });
  await transaction.setting.upsert({
    where: { name: SETTING },
    create: { name: SETTING, value },
    update: { value },
  });
}

/** Refuses a sender who has to wait. The claimant's own append ends the claim, if its transaction commits. */
export async function giveWay(transaction: Transaction, sender: Member): Promise<void> {
  const row = await transaction.setting.findUnique({ where: { name: SETTING } });
  if (!row) return;
  const claim = parseJson(row.value);
  if (!isClaim(claim) || claim.admin === sender.id || Math.abs(Date.now() - claim.since) > LONGEST_MS)
    await transaction.setting.delete({ where: { name: SETTING } });
  else if (!isAdmin(sender.rights) || claim.subjects.includes(sender.id))
    throw new Refusal('stale_head', "an admin's change goes first");
}
