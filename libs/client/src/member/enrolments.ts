import { fingerprintOf } from '@sealpost/crypto';
import type { MachineStatus } from '@sealpost/protocol';
import { routes } from '@sealpost/protocol/routes';
import { type Machine, type TeamView, verifyEnrolment } from '@sealpost/trust';
import type { MemberSession } from './session.ts';

export interface Enrolment {
  text: string;
  fingerprint: string;
  time: number;
}

/** The enrolments of those machines whose tickets are open, each checked against its ticket. */
export async function fetchEnrolments(
  session: MemberSession,
  view: TeamView,
  machines: readonly Machine[],
): Promise<Map<string, Enrolment>> {
  const open = new Map(
    machines.filter((machine) => view.fleet.isTicketOpen(machine)).map((machine) => [machine.id, machine]),
  );
  const verified = new Map<string, Enrolment>();
  if (open.size === 0) return verified;
  const { enrolments } = await session.call(routes.readEnrolments, { machines: [...open.keys()] });
  for (const { machine: id, enrolment: text, time } of enrolments) {
    const machine = open.get(id);
    if (machine)
      verified.set(id, {
        text,
        time,
        fingerprint: fingerprintOf(verifyEnrolment(text, machine, view.team.id)),
      });
  }
  return verified;
}

export function statusOf(
  view: TeamView,
  machine: Machine,
  enrolments: Map<string, Enrolment>,
): MachineStatus {
  if (machine.endedBy !== null) return 'revoked';
  if (machine.keys) return 'active';
  if (enrolments.has(machine.id)) return 'enrolled';
  return view.fleet.isTicketOpen(machine) && Date.now() < machine.expires ? 'waiting' : 'expired';
}
