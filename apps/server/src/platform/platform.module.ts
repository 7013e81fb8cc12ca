import { type DynamicModule, Module } from '@nestjs/common';
import { Database } from './database/database.ts';
import type { EphemeralStore } from './ephemeral/store.ts';
import { OpenApiController } from './http/openapi.controller.ts';
import { EPHEMERAL_STORE, LOG } from './injection.ts';
import type { Log } from './log.ts';

/** What every feature may inject, already running. */
export interface Platform {
  database: Database;
  store: EphemeralStore;
  log: Log;
}

@Module({ controllers: [OpenApiController] })
export class PlatformModule {
  static using({ database, store, log }: Platform): DynamicModule {
    const providers = [
      { provide: Database, useValue: database },
      { provide: EPHEMERAL_STORE, useValue: store },
      { provide: LOG, useValue: log },
    ];
    return { module: PlatformModule, global: true, providers, exports: providers };
  }
}
