import type { AddressedWrap } from '@sealpost/protocol/routes';
import { recipientsOf, type SetChain } from '@sealpost/trust';
import type { Transaction } from '../platform/database/database.ts';
import { Refusal } from '../platform/http/refusal.ts';

/** Stores wraps of the set's current version for its recipients, and returns how many were stored. */
export async function storeWraps(
  transaction: Transaction,
  set: SetChain,
  wraps: readonly AddressedWrap[],
  replace: boolean,
): Promise<number> {
  if (wraps.length === 0) return 0;
  const kinds = new Map(recipientsOf(set).map(({ fingerprint, kind }) => [fingerprint, kind]));
  const version = set.current?.version;
  if (wraps.some((wrap) => wrap.version !== version || !kinds.has(wrap.recipient))) {
    throw new Refusal('stale_head', `a wrap is not for a recipient of the current version of ${set.name}`);
  }
  const byRecipient = new Map(wraps.map(({ recipient, wrap }) => [recipient, wrap]));
  const rows = [...byRecipient].map(([recipient, wrap]) => ({
    recipient,
    machine: kinds.get(recipient) === 'machine',
    base64: Buffer.from(wrap, 'base64url').toString('base64'),
  }));
  return transaction.$executeRaw`
    INSERT INTO wraps (set_name, version, recipient, for_machine, bytes)
    SELECT ${set.name}, ${version}::int, recipient, machine, decode(base64, 'base64')
    FROM json_to_recordset(${JSON.stringify(rows)}::text::json) AS added(recipient text, machine boolean, base64 text)
    ON CONFLICT (set_name, version, recipient) DO UPDATE SET bytes = excluded.bytes WHERE ${replace}::boolean`;
}

export function bySet(wraps: readonly AddressedWrap[]): Map<string, AddressedWrap[]> {
  const groups = new Map<string, AddressedWrap[]>();
  for (const wrap of wraps) {
    const group = groups.get(wrap.set);
    if (group) group.push(wrap);
    else groups.set(wrap.set, [wrap]);
  }
  return groups;
}
