import { type ArgumentsHost, Catch, type ExceptionFilter, HttpException, Inject } from '@nestjs/common';
import { hasCode, REFUSALS } from '@sealpost/protocol';
import type { FastifyReply } from 'fastify';
import { postgresOutage, TRANSACTION_TIMEOUT } from '../platform/database/faults.ts';
import { Refusal } from '../platform/http/refusal.ts';
import type { ServerRequest } from '../platform/http/route.ts';
import { LOG } from '../platform/injection.ts';
import { type Log, loggable } from '../platform/log.ts';
import { Outage } from '../platform/outage.ts';
import { Denials } from './denials.ts';

/** The one place where a failure becomes a reply. */
@Catch()
export class RefusalFilter implements ExceptionFilter {
  constructor(
    @Inject(Denials) private readonly denials: Denials,
    @Inject(LOG) private readonly log: Log,
  ) {}

  async catch(error: unknown, host: ArgumentsHost): Promise<void> {
    const request = host.switchToHttp().getRequest<ServerRequest>();
    const reply = host.switchToHttp().getResponse<FastifyReply>();
    let refusal = this.asRefusal(
      hasCode(error, TRANSACTION_TIMEOUT) ? postgresOutage(TRANSACTION_TIMEOUT) : error,
    );
    try {
      refusal = await this.denials.record(request, refusal);
    } catch (failure) {
      this.log.error({ error: loggable(failure) }, 'could not record a denial');
    }
    const { code, message } = refusal;
    if (code === 'too_large') reply.header('connection', 'close');
    await reply.status(REFUSALS[code].status).send({ error: { code, message } });
  }

  private asRefusal(error: unknown): Refusal {
    if (error instanceof Refusal) return error;
    const status =
      error instanceof HttpException
        ? error.getStatus()
        : (error as { statusCode?: number } | undefined)?.statusCode;
    if (status === 404) return new Refusal('not_found', 'there is no such route');
    if (status !== undefined && status < 500) return new Refusal('bad_request', 'the request is malformed');
    this.log.error({ error: loggable(error) }, 'a request failed');
    if (error instanceof Outage) return new Refusal('unavailable', error.message);
    return new Refusal('server_error', 'the server could not do this');
  }
}
