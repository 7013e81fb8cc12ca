import { describeEntry } from '@sealpost/trust';
import { refuseEntry, type Staging } from '../chains/index.ts';
import type { Transaction } from '../platform/database/database.ts';

/** Single use and expiry were judged at enrolment, so a confirm must carry the enrolment that passed. */
export async function checkConfirms(transaction: Transaction, { entries, fleet }: Staging): Promise<void> {
  const confirms = entries.flatMap((entry) => {
    const { body } = entry;
    const machine = body.kind === 'confirm' && fleet.machines.get(body.machine);
    return machine ? [{ entry, machine, enrolment: body.enrolment }] : [];
  });
  const member = confirms.find(({ machine }) =>
    fleet.team.roster.keys.has(machine.keys?.fingerprint ?? ''),
  )?.entry;
  if (member) throw refuseEntry(`${describeEntry(member)} confirms a member's key as a machine's`, member);
  const enrolled = confirms.filter(({ machine }) => !machine.portable);
  if (enrolled.length === 0) return;
  const stored = await transaction.enrolment.findMany({
    where: { machine: { in: enrolled.map(({ machine }) => machine.id) } },
  });
  const texts = new Set(stored.map(({ text }) => text));
  const stray = enrolled.find(({ enrolment }) => !texts.has(enrolment))?.entry;
  if (stray) throw refuseEntry(`${describeEntry(stray)} confirms keys that did not enrol here`, stray);
}
