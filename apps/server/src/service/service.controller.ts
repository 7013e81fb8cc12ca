import { Controller, Headers, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { AuditLog } from '../audit/audit-log.ts';
import { ChangesService } from '../changes/changes.service.ts';
import { Database } from '../database/database.ts';
import type { EphemeralStore } from '../ephemeral/store.ts';
import { Refusal } from '../http/refusal.ts';
import { Serves } from '../http/route.ts';
import { EPHEMERAL_STORE, LOG, METRICS } from '../injection.ts';
import { Ledger } from '../ledger/ledger.ts';
import type { Log } from '../log.ts';
import type { Metrics } from './metrics.ts';
import { openApiDocument } from './openapi.ts';
import { Readiness } from './readiness.ts';
import { readVitals } from './vitals.ts';

@Controller()
export class ServiceController {
  private document: ReplyOf<typeof routes.openApi> | undefined;
  private readonly ready: Readiness;
  private waitsFor: ReplyOf<typeof routes.readiness>['waitsFor'];

  constructor(
    @Inject(Ledger) ledger: Ledger,
    @Inject(Database) private readonly database: Database,
    @Inject(AuditLog) audit: AuditLog,
    @Inject(EPHEMERAL_STORE) private readonly store: EphemeralStore,
    @Inject(ChangesService) private readonly changes: ChangesService,
    @Inject(METRICS) private readonly figures: Metrics | null,
    @Inject(LOG) log: Log,
  ) {
    const Postgres = async (): Promise<void> => {
      const { isFounded } = await ledger.current();
      await audit.rehearse();
      if (!isFounded) this.waitsFor = 'init';
      else this.waitsFor = (await readVitals(database)).restorePending ? 'accept-restore' : undefined;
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
  async readiness(): Promise<ReplyOf<typeof routes.readiness>> {
    const outage = await this.ready.obstacle();
    if (outage) throw new Refusal('unavailable', outage.message);
    // Still 200: a load balancer must let through the admin whom the server waits for.
    return { status: 'ready', ...(this.waitsFor && { waitsFor: this.waitsFor }) };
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
