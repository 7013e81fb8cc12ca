/** Postgres advisory locks, as (LOCK_SPACE, number). append_audit() takes number 2. */
export const LOCK_SPACE = 0x7365616c;
export const LOCKS = { append: 1, replicas: 3, migrations: 4 } as const;
