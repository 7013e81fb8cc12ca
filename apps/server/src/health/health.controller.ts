import { Controller, Inject, Res } from '@nestjs/common';
import { REFUSALS } from '@sealpost/protocol';
import { type ReplyOf, routes } from '@sealpost/protocol/routes';
import type { FastifyReply } from 'fastify';
import { AuditLog } from '../audit/index.ts';
import { Chains } from '../chains/index.ts';
import type { EphemeralStore } from '../platform/ephemeral/store.ts';
import { Refusal } from '../platform/http/refusal.ts';
import { Serves } from '../platform/http/route.ts';
import { EPHEMERAL_STORE, LOG } from '../platform/injection.ts';
import type { Log } from '../platform/log.ts';
import { type AwaitedStep, outageUntil, Standstill } from '../restore/index.ts';
import { Readiness } from './readiness.ts';

interface Waiting {
  error: { code: string; message: string };
  waitsFor: AwaitedStep;
}

@Controller()
export class HealthController {
  private readonly ready: Readiness;

  constructor(
    @Inject(Chains) private readonly chains: Chains,
    @Inject(Standstill) private readonly standstill: Standstill,
    @Inject(AuditLog) audit: AuditLog,
    @Inject(EPHEMERAL_STORE) store: EphemeralStore,
    @Inject(LOG) log: Log,
  ) {
    const Postgres = async (): Promise<void> => {
      await standstill.awaitedStep(await chains.current());
      await audit.rehearse();
    };
    this.ready = new Readiness({ Postgres, Redis: () => store.ping() }, log);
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
    const waitsFor = await this.standstill.awaitedStep(await this.chains.current());
    if (!waitsFor) return { status: 'ready' };
    const { code, message } = outageUntil(waitsFor);
    reply.status(REFUSALS[code].status);
    return { error: { code, message }, waitsFor };
  }
}
