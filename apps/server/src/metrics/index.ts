// Prometheus figures about requests, watchers, the disk, backups and restores.
export { MetricsModule } from './metrics.module.ts';
export type { Metrics } from './metrics.ts';
export { METRICS, openMetrics } from './open.ts';
export { readVitals } from './vitals.ts';
