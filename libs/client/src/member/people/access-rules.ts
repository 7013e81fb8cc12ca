import { LIMITS, SET_PATTERN, UsageError } from '@sealpost/protocol';
import type { AccessRule, Rights, Role } from '@sealpost/trust';

function parseRule(text: string): AccessRule {
  const [, pattern = '', level] = /^(.*):(read|write)$/.exec(text.toLowerCase()) ?? [];
  if (SET_PATTERN.test(pattern)) return { pattern, level: level === 'write' ? 'write' : 'read' };
  throw new UsageError(
    '--access takes LABEL/ENV:read or LABEL/ENV:write',
    "write it like 'API/*:write', in quotes so that the shell leaves the * alone",
  );
}

/** The rights that a person asks for, with rules as they write them. */
export function rightsFrom({ role = 'developer', access = [] }: { role?: Role; access?: string[] }): Rights {
  if (role === 'admin' && access.length > 0)
    throw new UsageError('an admin reads and writes every set', 'drop --access, or use --role developer');
  if (access.length > LIMITS.accessRules)
    throw new UsageError(`a member takes at most ${LIMITS.accessRules} rules`, 'use * to cover several sets');
  return { role, access: access.map(parseRule) };
}
