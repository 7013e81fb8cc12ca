import { isIP } from 'node:net';
import {
  applyDecorators,
  createParamDecorator,
  type ExecutionContext,
  Get,
  HttpCode,
  Post,
  SetMetadata,
} from '@nestjs/common';
import type { BodyOf, Route } from '@sealpost/protocol/routes';
import type { FastifyRequest } from 'fastify';
import type { Caller } from './caller.ts';
import type { Snapshot } from '../../chains/snapshot.ts';

export const ROUTE = Symbol('route');

/** An authenticated request: who sent it, its validated body, and the chains as they stood when it came. */
export interface Call<R extends Route = Route> {
  caller: Caller;
  body: BodyOf<R>;
  snapshot: Snapshot;
}

export type ServerRequest = FastifyRequest & { caller?: Caller; call?: Call };

/** Declares a handler. One that lacks this is refused to everyone. */
export function Serves(route: Route): MethodDecorator {
  return applyDecorators(
    route.method === 'GET' ? Get(route.path) : Post(route.path),
    HttpCode(200),
    SetMetadata(ROUTE, route),
  );
}

export const Signed = createParamDecorator(
  (_: unknown, context: ExecutionContext) => context.switchToHttp().getRequest<ServerRequest>().call,
);

/** A trusted proxy may pass on whatever its own client claimed, which need not be an address. */
export function addressOf({ ip, socket }: FastifyRequest): string {
  return isIP(ip) ? ip : (socket.remoteAddress ?? '');
}
