import { Controller, Headers, Inject, Res } from '@nestjs/common';
import { REFUSALS } from '@sealpost/protocol';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { FastifyReply } from 'fastify';
import { AuditLog } from '../audit/audit-log.ts';
import { ChangesService } from '../changes/changes.service.ts';
import { Database } from '../platform/database/database.ts';
import type { EphemeralStore } from '../platform/ephemeral/store.ts';
import { Refusal } from '../platform/http/refusal.ts';
import { Serves } from '../platform/http/route.ts';
import { EPHEMERAL_STORE, LOG, METRICS } from '../platform/injection.ts';
import { Ledger } from '../chains/chains.ts';
import type { Log } from '../platform/log.ts';
import { type AwaitedStep, outageUntil, Standstill } from '../restore/standstill.ts';
import type { Metrics } from '../metrics/metrics.ts';
import { openApiDocument } from '../platform/http/openapi.ts';
import { Readiness } from './readiness.ts';
import { readVitals } from '../metrics/vitals.ts';

interface Waiting {
  error: { code: string; message: string };
  waitsFor: AwaitedStep;
}

@Controller()
export class ServiceController {
  private document: ReplyOf<typeof routes.openApi> | undefined;
  private readonly ready: Readiness;

  constructor(
    @Inject(Ledger) private readonly ledger: Ledger,
    @Inject(Standstill) private readonly standstill: Standstill,
    @Inject(Database) private readonly database: Database,
    @Inject(AuditLog) audit: AuditLog,
    @Inject(EPHEMERAL_STORE) private readonly store: EphemeralStore,
    @Inject(ChangesService) private readonly changes: ChangesService,
    @Inject(METRICS) private readonly figures: Metrics | null,
    @Inject(LOG) log: Log,
  ) {
    const Postgres = async (): Promise<void> => {
      await standstill.awaitedStep(await ledger.current());
      await audit.rehearse();
    };
    this.ready = new Readiness({ Postgres, Redis: () => store.ping() }, log);
  }

  /** The nonce is in a header, as on every reply. If there can be none, the caller is told why. */
  @Serves(routes.nonce)
  async nonce(): Promise<ReplyOf<typeof routes.nonce>> {
    await this.store.issueNonce();
    return {};
  }

  @Serves(routes.health)
  health(): ReplyOf<typeof routes.health> {
    return { status: 'ok', version: SEALPOST_VERSION };
  }

  @Serves(routes.readiness)
  async readiness(
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<ReplyOf<typeof routes.readiness> | Waiting> {
    const outage = await this.ready.obstacle();
    if (outage) throw new Refusal('unavailable', outage.message);
    // Asked afresh, so that the answer changes the moment that the admin is done.
    const waitsFor = await this.standstill.awaitedStep(await this.ledger.current());
    if (!waitsFor) return { status: 'ready' };
    const { code, message } = outageUntil(waitsFor);
    reply.status(REFUSALS[code].status);
    return { error: { code, message }, waitsFor };
  }

  @Serves(routes.metrics)
  metrics(@Headers('authorization') authorization?: string): Promise<ReplyOf<typeof routes.metrics>> {
    if (!this.figures?.admits(authorization)) throw new Refusal('not_found', 'there is no such route');
    return this.figures.render(this.changes.watchers, readVitals(this.database));
  }

  @Serves(routes.openApi)
  openApi(): ReplyOf<typeof routes.openApi> {
    return (this.document ??= openApiDocument());
  }
}
