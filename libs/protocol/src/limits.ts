const MIB = 1024 * 1024;

export const LIMITS = {
  /** One `NAME=value` in a process's environment: Linux's MAX_ARG_STRLEN less the closing NUL. */
  environmentEntryBytes: 131_071,
  /** Names, values and comments of one set together. */
  setBytes: 4 * MIB,
  setVariables: 10_000,
  nameLength: 64,
  machinesPerSet: 20_000,
} as const;
