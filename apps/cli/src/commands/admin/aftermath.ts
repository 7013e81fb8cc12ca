import {
  endMachine,
  type Exposure,
  machinesCreatedBy,
  memberExposure,
  type MemberSession,
} from '@sealpost/client';
import { isAdmin, type Member } from '@sealpost/trust';
import type { Command } from 'commander';
import { withYes, type YesFlag } from '../../define.ts';
import { askYesNo, canPrompt } from '../../terminal/prompts.ts';
import { exposureLines } from '../exposure.ts';

export type WithdrawalFlags = YesFlag & { revokeMachines?: boolean };

export interface Aftermath {
  data: { couldRead: Exposure[]; machines: { id: string; name: string; revoked: boolean }[] };
  lines: string[];
}

export function withWithdrawalFlags(command: Command): Command {
  return withYes(command).option('--revoke-machines', 'also revoke the machines that they created');
}

/** After taking access: what the member could have read, and the machines whose keys they could hold. */
export async function aftermathOf(
  session: MemberSession,
  flags: WithdrawalFlags,
  member: Member,
): Promise<Aftermath> {
  // Someone who has just given up their own rights can no longer look.
  if (member.key === session.identity.id && (member.status !== 'active' || !isAdmin(member.rights))) {
    return { data: { couldRead: [], machines: [] }, lines: [] };
  }
  const view = await session.catchUp();
  const couldRead = await memberExposure(session, view, member);
  const created = machinesCreatedBy(view, member.id);
  const fact = `${member.name} created ${created.map(({ name }) => name).join(', ')}, and could hold their keys`;
  // --yes never revokes: that would stop a deploy, which taking a member's access does not.
  const mayAsk = created.length > 0 && canPrompt() && !flags.yes;
  const revoked =
    flags.revokeMachines ?? (mayAsk && (await askYesNo(`${fact}. Revoke those machines too?`, false)));
  for (const { id } of revoked ? created : []) await endMachine(session, { id }, 'revoke');
  const aboutMachines = revoked
    ? `${fact}: they are revoked.`
    : `${fact}. To revoke one: sealpost machine revoke --name NAME`;
  return {
    data: { couldRead, machines: created.map(({ id, name }) => ({ id, name, revoked })) },
    lines: [...exposureLines(member.name, couldRead), ...(created.length > 0 ? [aboutMachines] : [])],
  };
}
