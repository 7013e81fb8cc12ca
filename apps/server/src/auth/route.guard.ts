import { type ExecutionContext, Injectable } from '@nestjs/common';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import { AuthGuard } from '@nestjs/passport';
import type { Route } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import { readBody } from '../platform/http/body.ts';
import { Refusal } from '../platform/http/refusal.ts';
import { ROUTE } from '../platform/http/route.ts';
import {
  type Authenticated,
  type RoutedRequest,
  SIGNATURE_STRATEGY,
  type Visit,
} from './signature.strategy.ts';

function noSuchRoute(): Refusal {
  return new Refusal('not_found', 'there is no such route', { action: 'REQUEST_DENIED' });
}

/** Stands before every handler, and lets through only the kinds of caller that its route names. */
@Injectable()
export class RouteGuard extends AuthGuard(SIGNATURE_STRATEGY) {
  override async canActivate(context: ExecutionContext): Promise<boolean> {
    const route = Reflect.getMetadata(ROUTE, context.getHandler()) as Route | undefined;
    if (!route) throw noSuchRoute();
    if (typeof route.callers === 'string') return true;
    const request = context.switchToHttp().getRequest<RoutedRequest>();
    request.served = route;
    const { caller, bodyHash, snapshot } = await this.authenticate(request);
    if (!route.callers.includes(caller.kind)) throw noSuchRoute();
    request.call = { caller, snapshot, body: (await readBody(request.raw, route, bodyHash)) as Call['body'] };
    return true;
  }

  /**
   * V8 puts Passport's closures straight into the old generation, where they keep all that they can reach until the
   * next full collection. So Passport is lent the request only while it needs it.
   */
  private async authenticate(request: RoutedRequest): Promise<Authenticated> {
    const visit: Visit = { request };
    try {
      await super.canActivate(new ExecutionContextHost([visit]));
    } finally {
      visit.request = undefined;
    }
    if (!visit.user) throw noSuchRoute();
    return visit.user;
  }
}
