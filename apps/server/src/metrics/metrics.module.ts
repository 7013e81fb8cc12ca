import { type DynamicModule, Module } from '@nestjs/common';
import { ChangesModule } from '../changes/index.ts';
import type { Metrics } from './metrics.ts';
import { MetricsController } from './metrics.controller.ts';
import { METRICS } from './open.ts';

@Module({ imports: [ChangesModule], controllers: [MetricsController] })
export class MetricsModule {
  static using(metrics: Metrics | null): DynamicModule {
    return { module: MetricsModule, providers: [{ provide: METRICS, useValue: metrics }] };
  }
}
