import { timingSafeEqual } from 'node:crypto';
import { hashBody } from '@sealpost/crypto/public';
import { collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';

/** Prometheus figures. No label holds a name from the team. */
export class Metrics {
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

  render(watchers: number): Promise<string> {
    this.watchers.set(watchers);
    return this.registry.metrics();
  }
}
