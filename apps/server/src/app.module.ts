import { type DynamicModule, Module } from '@nestjs/common';
import { APP_FILTER, APP_GUARD } from '@nestjs/core';
import { PassportModule } from '@nestjs/passport';
import { AuditLog } from './audit/audit-log.ts';
import { AuditReader } from './audit/audit-reader.ts';
import { AuditController } from './audit/audit.controller.ts';
import { AuditRetention } from './audit/retention.ts';
import { Denials } from './auth/denials.ts';
import { Releases } from './auth/releases.ts';
import { RouteGuard } from './auth/route.guard.ts';
import { SignatureStrategy } from './auth/signature.strategy.ts';
import { Signers } from './auth/signers.ts';
import { AppendService } from './append/append.service.ts';
import { CatchUpService } from './catch-up/catch-up.service.ts';
import { ChainsController } from './catch-up/catch-up.controller.ts';
import { ChangesController } from './changes/changes.controller.ts';
import { ChangesService } from './changes/changes.service.ts';
import { Database } from './platform/database/database.ts';
import type { EphemeralStore } from './platform/ephemeral/store.ts';
import { FoundingController } from './founding/founding.controller.ts';
import { FoundingService } from './founding/founding.service.ts';
import { RefusalFilter } from './auth/refusal.filter.ts';
import { EPHEMERAL_STORE, LOG, METRICS } from './platform/injection.ts';
import { Ledger } from './chains/chains.ts';
import type { Log } from './platform/log.ts';
import { DeliveryService } from './delivery/delivery.service.ts';
import { EnrolmentService } from './machines/enrolment.service.ts';
import { MachinesController } from './machines/machines.controller.ts';
import { SealedReader } from './delivery/sealed-reader.ts';
import { MovesController } from './moves/moves.controller.ts';
import { MovesService } from './moves/moves.service.ts';
import { NoticeBoard } from './moves/notice-board.ts';
import { RestoreController } from './restore/restore.controller.ts';
import { RestoreService } from './restore/restore.service.ts';
import { Standstill } from './restore/standstill.ts';
import { SecretsController } from './secrets/secrets.controller.ts';
import { SecretsService } from './secrets/secrets.service.ts';
import type { Metrics } from './metrics/metrics.ts';
import { ServiceController } from './health/health.controller.ts';

/** What the app is given, already running. */
export interface Resources {
  database: Database;
  store: EphemeralStore;
  log: Log;
  metrics: Metrics | null;
}

@Module({
  imports: [PassportModule.register({ session: false })],
  controllers: [
    AuditController,
    ChainsController,
    ChangesController,
    FoundingController,
    MachinesController,
    MovesController,
    RestoreController,
    SecretsController,
    ServiceController,
  ],
  providers: [
    { provide: APP_GUARD, useClass: RouteGuard },
    { provide: APP_FILTER, useClass: RefusalFilter },
    AppendService,
    AuditLog,
    AuditReader,
    AuditRetention,
    CatchUpService,
    ChangesService,
    DeliveryService,
    Denials,
    EnrolmentService,
    FoundingService,
    Ledger,
    MovesService,
    NoticeBoard,
    Releases,
    RestoreService,
    SealedReader,
    SecretsService,
    SignatureStrategy,
    Signers,
    Standstill,
  ],
})
export class AppModule {
  static using({ database, store, log, metrics }: Resources): DynamicModule {
    const providers = [
      { provide: Database, useValue: database },
      { provide: EPHEMERAL_STORE, useValue: store },
      { provide: LOG, useValue: log },
      { provide: METRICS, useValue: metrics },
    ];
    return { module: AppModule, providers };
  }
}
