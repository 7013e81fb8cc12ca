import { timingSafeEqual } from 'node:crypto';
import { statfs } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { hashBody } from '@sealpost/crypto/public';
import { collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Vitals } from './vitals.ts';

/** The other figures matter most while Postgres or its disk hangs, so a scrape does not wait for them. */
const PATIENCE_MS = 2000;

function ifKnown<T>(reading: Promise<T>): Promise<T | undefined> {
  return Promise.race([reading.catch(() => undefined), sleep(PATIENCE_MS, undefined, { ref: false })]);
}

/** A figure that cannot be read is left out, since 0 would be a claim. */
function renderKnown(figures: [name: string, help: string, value: number | undefined][]): Promise<string> {
  const registry = new Registry();
  for (const [name, help, value] of figures)
    if (value !== undefined) new Gauge({ name, help, registers: [registry] }).set(value);
  return registry.metrics();
}

/** Prometheus figures. No label holds a name from the team. */
export class Metrics {
  /** The embedded Postgres's folder. The disk of any other Postgres cannot be seen from here. */
  dataFolder: string | undefined;
  private readonly registry = new Registry();
  private readonly requests = new Histogram({
    name: 'sealpost_request_seconds',
    help: 'Requests by route and status. Those of /v1/changes are held on purpose.',
    labelNames: ['route', 'status'],
    buckets: [0.002, 0.01, 0.05, 0.25, 1, 5],
    registers: [this.registry],
  });
  private readonly watchers = new Gauge({
    name: 'sealpost_watchers',
    help: 'Requests held for a change.',
    registers: [this.registry],
  });

  constructor(private readonly token: string) {
    collectDefaultMetrics({ register: this.registry });
  }

  observe(route: string, status: number, ms: number): void {
    this.requests.observe({ route, status }, ms / 1000);
  }

  admits(authorization = ''): boolean {
    return timingSafeEqual(
      Buffer.from(hashBody(authorization)),
      Buffer.from(hashBody(`Bearer ${this.token}`)),
    );
  }

  async render(watchers: number, reading: Promise<Vitals>): Promise<string> {
    this.watchers.set(watchers);
    const [vitals, disk] = await Promise.all([
      ifKnown(reading),
      this.dataFolder === undefined ? undefined : ifKnown(statfs(this.dataFolder)),
    ]);
    const stored = await renderKnown([
      ['sealpost_disk_free_bytes', 'Room left for the embedded Postgres.', disk && disk.bavail * disk.bsize],
      [
        'sealpost_last_backup_timestamp_seconds',
        'When the newest backup was made, or 0 if none was.',
        vitals && vitals.lastBackup / 1000,
      ],
      [
        'sealpost_restore_pending',
        '1 while a restore waits for an admin.',
        vitals && Number(vitals.restorePending),
      ],
    ]);
    return `${await this.registry.metrics()}\n${stored}`;
  }
}
