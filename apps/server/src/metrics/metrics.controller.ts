import { Controller, Headers, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { ChangesService } from '../changes/index.ts';
import { Database } from '../platform/database/database.ts';
import { Refusal } from '../platform/http/refusal.ts';
import { Serves } from '../platform/http/route.ts';
import type { Metrics } from './metrics.ts';
import { METRICS } from './open.ts';
import { readVitals } from './vitals.ts';

@Controller()
export class MetricsController {
  constructor(
    @Inject(Database) private readonly database: Database,
    @Inject(ChangesService) private readonly changes: ChangesService,
    @Inject(METRICS) private readonly figures: Metrics | null,
  ) {}

  @Serves(routes.metrics)
  metrics(@Headers('authorization') authorization?: string): Promise<ReplyOf<typeof routes.metrics>> {
    if (!this.figures?.admits(authorization)) throw new Refusal('not_found', 'there is no such route');
    return this.figures.render(this.changes.watchers, readVitals(this.database));
  }
}
