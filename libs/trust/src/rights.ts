import { isSetChain, matchesPattern } from '@sealpost/protocol';

export type Role = 'admin' | 'developer';

export interface AccessRule {
  /** `label/env`, where `*` stands for any run of characters within its half. */
  pattern: string;
  level: 'read' | 'write';
}

export interface Rights {
  role: Role;
  access: AccessRule[];
}

/** A question about a key's rights. Null is a key with none: suspended, retired or not yet joined. */
export type Need = (rights: Rights | null) => boolean;

/** Patterns and set names each hold one slash, so a `*` can never reach across it. */
function allows(rights: Rights | null, set: string, level: AccessRule['level']): boolean {
  if (rights === null) return false;
  return (
    rights.role === 'admin' ||
    rights.access.some(
      (rule) => (level === 'read' || rule.level === 'write') && matchesPattern(rule.pattern, set),
    )
  );
}

export const isActive: Need = (rights) => rights !== null;
export const isAdmin: Need = (rights) => rights?.role === 'admin';
export const mayManageFleet: Need = (rights) =>
  isAdmin(rights) || (rights?.access.some((rule) => rule.level === 'write') ?? false);

export function mayRead(rights: Rights | null, set: string): boolean {
  return allows(rights, set, 'read');
}

export function mayWrite(rights: Rights | null, set: string): boolean {
  return allows(rights, set, 'write');
}

export function mayWriteChain(rights: Rights | null, chain: string): boolean {
  return chain === 'fleet' ? mayManageFleet(rights) : mayWrite(rights, chain);
}

/** Members follow the team, the fleet and the sets that they may read. */
export function mayFollow(rights: Rights | null, chain: string): boolean {
  return isSetChain(chain) ? mayRead(rights, chain) : rights !== null;
}

/** Whether `outer` allows all that `inner` does. It errs towards no: one rule must cover each rule. */
export function covers(outer: Rights | null, inner: Rights | null): boolean {
  if (inner === null || isAdmin(outer)) return true;
  if (outer === null || isAdmin(inner)) return false;
  return inner.access.every((rule) => allows(outer, rule.pattern, rule.level));
}
