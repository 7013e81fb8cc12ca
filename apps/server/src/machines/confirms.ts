import { describeEntry } from '@sealpost/trust';
import { refuseEntry, type Staging } from '../chains/staging.ts';
import type { Transaction } from '../database/database.ts';

/** Single use and expiry were judged at enrolment, so a confirm must carry the enrolment that passed. */
export async function checkConfirms(transaction: Transaction, { entries, fleet }: Staging): Promise<void> {
  const confirms = entries.flatMap((entry) =>
    entry.body.kind === 'confirm' && !fleet.machines.get(entry.body.machine)?.portable
      ? [{ entry, ...entry.body }]
      : [],
  );
  if (confirms.length === 0) return;
  const stored = await transaction.enrolment.findMany({
    where: { machine: { in: confirms.map(({ machine }) => machine) } },
  });
  const texts = new Set(stored.map(({ text }) => text));
  const stray = confirms.find(({ enrolment }) => !texts.has(enrolment))?.entry;
  if (stray) throw refuseEntry(`${describeEntry(stray)} confirms keys that did not enrol here`, stray);
}
