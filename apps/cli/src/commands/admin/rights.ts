import { checkIsAdmin, concernsOfRights, type MemberSession } from '@sealpost/client';
import { LIMITS, SET_PATTERN, UsageError } from '@sealpost/protocol';
import type { AccessRule, Rights, Role } from '@sealpost/trust';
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

function parseRule(text: string): AccessRule {
  const [, pattern = '', level] = /^(.*):(read|write)$/.exec(text.toLowerCase()) ?? [];
  if (SET_PATTERN.test(pattern)) return { pattern, level: level === 'write' ? 'write' : 'read' };
  throw new UsageError(
    '--access takes LABEL/ENV:read or LABEL/ENV:write',
    "write it like 'API/*:write', in quotes so that the shell leaves the * alone",
  );
}

export function rightsFrom({ role = 'developer', access = [] }: RightsFlags): Rights {
  if (role === 'admin' && access.length > 0)
    throw new UsageError('an admin reads and writes every set', 'drop --access, or use --role developer');
  if (access.length > LIMITS.accessRules)
    throw new UsageError(`a member takes at most ${LIMITS.accessRules} rules`, 'use * to cover several sets');
  return { role, access: access.map(parseRule) };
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
