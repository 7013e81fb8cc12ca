import { checkIsAdmin, concernsOfRights, type MemberSession } from '@sealpost/client';
import type { Rights, Role } from '@sealpost/trust';
import { type Command, Option } from 'commander';
import { withYes, type YesFlag } from '../../define.ts';
import { askOrWarn } from '../../terminal/prompts.ts';

export interface RightsFlags {
  role?: Role;
  access?: string[];
}

export function withRights(command: Command): Command {
  return withYes(command)
    .addOption(
      new Option('--role <role>', 'an admin may do everything; a developer what --access says').choices([
        'admin',
        'developer',
      ]),
    )
    .option(
      '--access <rules...>',
      "a developer's sets, as LABEL/ENV:read or LABEL/ENV:write; * matches anything",
    );
}

/** Asks about, or warns of, new rules that match no set. Only an admin sees every set, and only an admin gives rights. */
export async function reviewRights(
  session: MemberSession,
  flags: YesFlag,
  rights: Rights,
  had?: Rights,
): Promise<void> {
  if (rights.access.length === 0) return;
  const view = await session.catchUp();
  checkIsAdmin(view);
  await askOrWarn(flags)(concernsOfRights(view, rights, had));
}

export function describeAccess({ role, access }: Rights): string {
  return role === 'admin'
    ? 'everything'
    : access.map(({ pattern, level }) => `${pattern}:${level}`).join(' ') || 'no sets';
}
