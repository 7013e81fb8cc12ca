import { DAY, HOUR, MINUTE } from '../kit/words.ts';

export const PERIODS = {
  'Last hour': { bucketMs: MINUTE, buckets: 60 },
  '24 hours': { bucketMs: 30 * MINUTE, buckets: 48 },
  '7 days': { bucketMs: 3 * HOUR, buckets: 56 },
  '30 days': { bucketMs: DAY, buckets: 30 },
  '1 year': { bucketMs: 7 * DAY, buckets: 53 },
};

export type Period = keyof typeof PERIODS;

export interface Span {
  since: number;
  bucketMs: number;
  buckets: number;
}

/** Buckets start on round local times, and the last one holds `now`. */
export function spanOf(period: Period, now: number): Span {
  const { bucketMs, buckets } = PERIODS[period];
  const local = now - new Date(now).getTimezoneOffset() * MINUTE;
  return { bucketMs, buckets, since: now - (local % bucketMs) - (buckets - 1) * bucketMs };
}
