import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import { NONCE_HEADER } from '@sealpost/protocol';
import type { FastifyInstance } from 'fastify';
import { AppModule, type Resources } from './app.module.ts';
import type { ServerRequest } from './http/route.ts';

function addHooks(fastify: FastifyInstance, { store, log }: Resources): void {
  // Bodies stay unread here: the guard reads one after it has checked the signature.
  fastify.removeAllContentTypeParsers();
  fastify.addContentTypeParser('*', (_request, _payload, done) => done(null));

  fastify.addHook('onSend', async (request, reply) => {
    reply.header('cache-control', 'no-store');
    if (!request.url.startsWith('/v1/')) return;
    // Without its store the server has no nonce to give, which clients take as "try again".
    const nonce = await store.issueNonce().catch(() => undefined);
    if (nonce) reply.header(NONCE_HEADER, nonce);
  });

  fastify.addHook('onResponse', (request: ServerRequest, reply, done) => {
    const { method, ip: address, caller } = request;
    const { statusCode: status, elapsedTime } = reply;
    const line = {
      method,
      route: request.routeOptions.url,
      status,
      ms: Math.round(elapsedTime),
      address,
      caller: caller?.name,
    };
    log[caller || status >= 400 ? 'info' : 'debug'](line, 'request');
    done();
  });
}

export async function createApp(resources: Resources): Promise<NestFastifyApplication> {
  const adapter = new FastifyAdapter({
    requestTimeout: 120_000,
    forceCloseConnections: 'idle',
    exposeHeadRoutes: true,
  });
  const options = { logger: false, bodyParser: false, abortOnError: false } as const;
  const app = await NestFactory.create<NestFastifyApplication>(AppModule.using(resources), adapter, options);
  addHooks(adapter.getInstance<FastifyInstance>(), resources);
  return app.init();
}
