// The shapes that scripts and AI agents read, which are the same from every face.
import { toJson } from '@sealpost/protocol';
import type { AuditRow } from '../checks/audit.ts';

/** Times are fields whose names end in `At`, and print as ISO 8601. A `set` also comes as `label` and `env`. */
function forJson(key: string, value: unknown): unknown {
  if (key.endsWith('At') && typeof value === 'number') return new Date(value).toISOString();
  if (typeof value !== 'object' || value === null || !('set' in value) || typeof value.set !== 'string')
    return value;
  const [label, env] = value.set.split('/');
  return { label, env, ...value };
}

export function asJson(data: unknown): string {
  return toJson(data, 2, forJson);
}

export function auditRecord({
  id,
  time,
  action,
  outcome,
  actorName,
  actorKind,
  actorId,
  address,
  set,
  version,
  detail,
}: AuditRow): Record<string, string | number | null> {
  return {
    id,
    time: new Date(time).toISOString(),
    action,
    outcome,
    actor: actorName,
    actorKind,
    actorId,
    address,
    set,
    version,
    detail,
  };
}
