import { createHash } from 'node:crypto';

/** Postgres advisory locks, as (LOCK_SPACE, number). append_audit() takes `audit`. */
export const LOCK_SPACE = 0x7365616c;
export const LOCKS = { append: 1, audit: 2, replicas: 3, migrations: 4 } as const;

/** Locks span the database, and a server in one schema is no replica of a server in another. */
export function replicaLockOf(schema: string): number {
  if (schema === 'public') return LOCKS.replicas;
  return 2 ** 30 + (createHash('sha256').update(schema).digest().readUInt32BE() % 2 ** 30);
}
