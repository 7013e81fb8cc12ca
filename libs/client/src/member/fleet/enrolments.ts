import { fingerprintOf } from '@sealpost/crypto';
import { HASH, is, type MachineStatus, SealpostError } from '@sealpost/protocol';
import { routes } from '@sealpost/protocol/routes';
import { isHash, keyExpiryOf, type Machine, type TeamView, verifyEnrolment } from '@sealpost/trust';
import type { HomeFile } from '../../store/home.ts';
import type { MemberSession } from '../session.ts';

export interface Enrolment {
  text: string;
  fingerprint: string;
  time: number;
}

/** By machine. Tokens expire by the server's clock, so `now` is its time, where it has said that. */
type Enrolments = Map<string, Enrolment> & { now: number };

/** The key that each machine was first seen to enrol with, by the machine's id. */
const FIRST_SEEN_FILE: HomeFile<{ keys: Record<string, string> }> = {
  name: 'enrolments.json',
  isValid: is.having({ keys: is.record(HASH, isHash) }),
  remedy: 'delete it',
};

/** Whoever gets hold of a spent token can sign other keys with it, so only the first that were seen count. */
async function holdToFirstSeen(
  { home }: MemberSession,
  view: TeamView,
  machines: readonly Machine[],
  enrolments: Map<string, Enrolment>,
): Promise<void> {
  let first = home.read(FIRST_SEEN_FILE)?.keys ?? {};
  if ([...enrolments.keys()].some((id) => !(id in first))) {
    const offered = Object.fromEntries([...enrolments].map(([id, { fingerprint }]) => [id, fingerprint]));
    const isLive = ([id]: [string, string]): boolean => !view.fleet.withId(id)?.endedBy;
    ({ keys: first } = await home.update(FIRST_SEEN_FILE, (stored) => ({
      keys: Object.fromEntries(Object.entries({ ...offered, ...stored?.keys }).filter(isLive)),
    })));
  }
  for (const { id, name, keys, endedBy } of machines) {
    const offered = (keys ?? enrolments.get(id))?.fingerprint;
    if (endedBy !== null || !offered || offered === (first[id] ?? offered)) continue;
    throw new SealpostError(
      'forged_keys',
      `the keys offered for machine ${name} are not those that it enrolled with`,
      `its token has leaked, and the server has used it: run "sealpost machine delete --name ${name}", and find the cause`,
    );
  }
}

/** The enrolments of those machines whose tickets are open, each checked against its ticket. */
export async function fetchEnrolments(
  session: MemberSession,
  view: TeamView,
  machines: readonly Machine[],
): Promise<Enrolments> {
  const open = new Map(
    machines.filter((machine) => view.fleet.isTicketOpen(machine)).map((machine) => [machine.id, machine]),
  );
  const verified = new Map<string, Enrolment>();
  const { enrolments, now = Date.now() } =
    open.size > 0
      ? await session.call(routes.readEnrolments, { machines: [...open.keys()] })
      : { enrolments: [] };
  for (const { machine: id, enrolment: text, time } of enrolments) {
    const machine = open.get(id);
    if (machine)
      verified.set(id, {
        text,
        time,
        fingerprint: fingerprintOf(verifyEnrolment(text, machine, view.team.id)),
      });
  }
  await holdToFirstSeen(session, view, machines, verified);
  return Object.assign(verified, { now });
}

export function statusOf(view: TeamView, machine: Machine, enrolments: Enrolments): MachineStatus {
  if (machine.endedBy !== null) return 'revoked';
  if (machine.keys) return enrolments.now < (keyExpiryOf(machine) ?? Infinity) ? 'active' : 'expired';
  if (enrolments.has(machine.id)) return 'enrolled';
  return view.fleet.isTicketOpen(machine) && enrolments.now < machine.expires ? 'waiting' : 'expired';
}
