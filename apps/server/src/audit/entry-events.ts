import type { AuditAction, AuditEvent } from '@sealpost/protocol';
import type { AccessRule, EntryBody, FleetBody, FleetChain, SetBody, TeamBody } from '@sealpost/trust';
import type { Caller } from '../platform/http/caller.ts';
import { auditEvent } from './audit-log.ts';

const TEAM_ACTIONS: Record<TeamBody['kind'], AuditAction> = {
  founding: 'TEAM_FOUNDED',
  invite: 'INVITE_CREATED',
  cancel: 'INVITE_CANCELLED',
  join: 'MEMBER_JOINED',
  recovery: 'RECOVERY_KEY_SET',
  access: 'MEMBER_ACCESS_CHANGED',
  suspend: 'MEMBER_SUSPENDED',
  resume: 'MEMBER_RESUMED',
  reset: 'MEMBER_KEY_RESET',
  remove: 'MEMBER_REMOVED',
  restore: 'RESTORE_ACCEPTED',
  waive: 'WITHDRAWAL_WAIVED',
};

const FLEET_ACTIONS: Record<FleetBody['kind'], AuditAction> = {
  ticket: 'MACHINE_CREATED',
  confirm: 'MACHINE_CONFIRMED',
  revoke: 'MACHINE_REVOKED',
  delete: 'MACHINE_DELETED',
};

const SET_ACTIONS: Record<SetBody['kind'], AuditAction> = {
  version: 'SECRET_PUSHED',
  grant: 'ACCESS_GRANTED',
  ungrant: 'ACCESS_UNGRANTED',
  prune: 'SECRET_PRUNED',
  delete: 'SECRET_DELETED',
};

export function actionOf(body: EntryBody): AuditAction {
  if ('fleetHead' in body) return SET_ACTIONS[body.kind];
  return body.chain === 'fleet' ? FLEET_ACTIONS[body.kind] : TEAM_ACTIONS[body.kind];
}

function describeRights({ role, access }: { role: string; access: AccessRule[] }): string {
  return [role, ...access.map(({ pattern, level }) => `${pattern}:${level}`)].join(' ');
}

/** Whom or what an entry is about. */
function subjectOf(fleet: FleetChain, body: EntryBody): string {
  const parts: (string | null | undefined)[] = [];
  if ('name' in body) parts.push(body.name);
  if ('member' in body) parts.push(fleet.team.roster.members.get(body.member)?.name);
  if ('machine' in body) parts.push(fleet.machines.get(body.machine)?.name);
  if ('machines' in body) parts.push(...body.machines.map((key) => fleet.withFingerprint(key)?.name));
  if ('role' in body) parts.push(describeRights(body));
  if ('keepFrom' in body) parts.push(`versions before ${body.keepFrom}`);
  return parts.filter(Boolean).join(', ');
}

export function entryEvent(caller: Caller, fleet: FleetChain, body: EntryBody): AuditEvent {
  const where = 'fleetHead' in body ? { set: body.chain, version: body.version } : {};
  const actor = body.kind === 'founding' || body.kind === 'join' ? { ...caller, name: body.name } : caller;
  return auditEvent(actor, actionOf(body), { ...where, detail: subjectOf(fleet, body) || null });
}
