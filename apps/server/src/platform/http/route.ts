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
import type { Route } from '@sealpost/protocol/routes';
import type { FastifyRequest } from 'fastify';
import type { Caller } from './caller.ts';

export const ROUTE = Symbol('route');

/** The guard sets `call` to what a handler's `@Signed()` parameter receives. */
export type ServerRequest = FastifyRequest & { caller?: Caller; call?: object };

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
