import { Controller, Headers, Inject } from '@nestjs/common';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import { ChangesService } from '../changes/changes.service.ts';
import type { EphemeralStore } from '../ephemeral/store.ts';
import { Refusal } from '../http/refusal.ts';
import { Serves } from '../http/route.ts';
import { EPHEMERAL_STORE, METRICS } from '../injection.ts';
import { Ledger } from '../ledger/ledger.ts';
import type { Metrics } from './metrics.ts';
import { openApiDocument } from './openapi.ts';

function unavailable(what: string): () => never {
  return () => {
    throw new Refusal('unavailable', `${what} does not answer`);
  };
}

@Controller()
export class ServiceController {
  private document: ReplyOf<typeof routes.openApi> | undefined;

  constructor(
    @Inject(Ledger) private readonly ledger: Ledger,
    @Inject(EPHEMERAL_STORE) private readonly store: EphemeralStore,
    @Inject(ChangesService) private readonly changes: ChangesService,
    @Inject(METRICS) private readonly figures: Metrics | null,
  ) {}

  /** The nonce is in a header, as on every reply. */
  @Serves(routes.nonce)
  nonce(): ReplyOf<typeof routes.nonce> {
    return {};
  }

  @Serves(routes.health)
  health(): ReplyOf<typeof routes.health> {
    return { status: 'ok', version: SEALPOST_VERSION };
  }

  @Serves(routes.readiness)
  async readiness(): Promise<ReplyOf<typeof routes.readiness>> {
    await Promise.all([
      this.ledger.current().catch(unavailable('Postgres')),
      this.store.ping().catch(unavailable('Redis')),
    ]);
    return { status: 'ready' };
  }

  @Serves(routes.metrics)
  metrics(@Headers('authorization') authorization?: string): Promise<ReplyOf<typeof routes.metrics>> {
    if (!this.figures?.admits(authorization)) throw new Refusal('not_found', 'there is no such route');
    return this.figures.render(this.changes.watchers);
  }

  @Serves(routes.openApi)
  openApi(): ReplyOf<typeof routes.openApi> {
    return (this.document ??= openApiDocument());
  }
}
