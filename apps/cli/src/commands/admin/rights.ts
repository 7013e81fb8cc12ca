import { LIMITS, SET_PATTERN, UsageError } from '@sealpost/protocol';
import type { AccessRule, Rights, Role } from '@sealpost/trust';
import { type Command, Option } from 'commander';

export interface RightsFlags {
  role?: Role;
  access?: string[];
}

export function withRights(command: Command): Command {
  return command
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

export function describeAccess({ role, access }: Rights): string {
  return role === 'admin'
    ? 'everything'
    : access.map(({ pattern, level }) => `${pattern}:${level}`).join(' ') || 'no sets';
}
