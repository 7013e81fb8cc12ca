import type { Metrics } from './metrics.ts';

/** What Nest injects the figures by. They are null on a server that has no token for them. */
export const METRICS = Symbol('metrics');

/** Only a server that has a token loads the Prometheus library. */
export async function openMetrics(token: string | undefined): Promise<Metrics | null> {
  return token ? new (await import('./metrics.ts')).Metrics(token) : null;
}
