import { UsageError } from './errors.ts';

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000, w: 604_800_000 } as const;

/** Reads `30s`, `72h` or `90d` as milliseconds. */
export function parseDuration(flag: string, text: string): number {
  if (text === '0') return 0;
  const match = /^(\d{1,9}(?:\.\d{1,3})?)(ms|[smhdw])$/.exec(text);
  if (!match)
    throw new UsageError(`${flag} takes a number with a unit`, 'write it like 30s, 15m, 72h or 90d');
  return Math.round(Number(match[1]) * UNIT_MS[match[2] as keyof typeof UNIT_MS]);
}

/** A duration for a timer, which cannot run for longer. */
export function parseWait(flag: string, text: string): number {
  const ms = parseDuration(flag, text);
  if (ms <= 24 * UNIT_MS.d) return ms;
  throw new UsageError(`${flag} takes at most 24d`, 'choose a shorter time');
}
