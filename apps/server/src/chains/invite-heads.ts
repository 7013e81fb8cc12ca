// The heads that an invite has signed apart are kept for its newcomer, for as long as the invite is open.
import { ticketId } from '@sealpost/crypto/public';
import { verifyInviteHeads } from '@sealpost/trust';
import type { Transaction } from '../platform/database/database.ts';
import { judging, type Staging } from './staging.ts';

const PREFIX = 'invite_heads ';

export async function storeInviteHeads(
  transaction: Transaction,
  { entries, fleet: { team }, moved }: Staging,
  text: string | undefined,
): Promise<void> {
  if (!moved.team) return;
  for (const entry of entries) {
    const { body } = entry;
    if (body.kind !== 'invite' || !judging(() => verifyInviteHeads(team, { ...entry, body }, text), entry))
      continue;
    await transaction.setting.create({ data: { name: PREFIX + ticketId(body.ticket), value: text ?? '' } });
  }
  const open = [...team.roster.invites.values()].filter(({ status }) => status === 'open');
  await transaction.setting.deleteMany({
    where: { name: { startsWith: PREFIX, notIn: open.map(({ id }) => PREFIX + id) } },
  });
}

export async function readInviteHeads(
  database: Pick<Transaction, 'setting'>,
  invite: string,
): Promise<string | undefined> {
  return (await database.setting.findUnique({ where: { name: PREFIX + invite } }))?.value;
}
