import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter, type NestFastifyApplication } from '@nestjs/platform-fastify';
import { NONCE_HEADER } from '@sealpost/protocol';
import type { FastifyInstance } from 'fastify';
import { AppModule, type Resources } from './app.module.ts';
import { openMetrics } from './metrics/index.ts';
import type { Config } from './platform/config.ts';
import { addressOf, type ServerRequest } from './platform/http/route.ts';
import type { Tls } from './platform/tls/tls.ts';

/** A client that dawdles over its handshake or its headers is cut off. */
const PATIENCE = { headersTimeout: 10_000, handshakeTimeout: 10_000, connectionsCheckingInterval: 1000 };

function addHooks(fastify: FastifyInstance, { store, log, metrics }: Resources): void {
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
    const { method, caller, routeOptions } = request;
    const { statusCode: status, elapsedTime } = reply;
    metrics?.observe(routeOptions.url ?? 'none', status, elapsedTime);
    // What succeeds is in the audit log.
    const level = status >= 400 ? 'info' : 'debug';
    if (log.isLevelEnabled(level)) {
      log[level](
        {
          method,
          route: routeOptions.url,
          status,
          ms: Math.round(elapsedTime),
          address: addressOf(request),
          caller: caller?.name,
        },
        'request',
      );
    }
    done();
  });
}

export async function createApp(
  { config, ...running }: Omit<Resources, 'metrics'> & { config: Config },
  tls: Tls | undefined,
): Promise<NestFastifyApplication> {
  const metrics = await openMetrics(config.metricsToken);
  const resources = { ...running, metrics };
  const common = {
    requestTimeout: 120_000,
    forceCloseConnections: 'idle',
    trustProxy: config.trustedProxy ?? false,
  } as const;
  const adapter = tls
    ? new FastifyAdapter({ ...common, https: { ...PATIENCE, ...tls.credentials() } })
    : new FastifyAdapter({ ...common, http: PATIENCE });
  const options = { logger: false, bodyParser: false, abortOnError: false } as const;
  const app = await NestFactory.create<NestFastifyApplication>(AppModule.using(resources), adapter, options);
  addHooks(adapter.getInstance<FastifyInstance>(), resources);
  return app.init();
}
