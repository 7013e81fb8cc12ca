import type { AddressInfo } from 'node:net';
import { SealpostError, systemCode } from '@sealpost/protocol';
import { createApp } from './app.ts';
import { ChangesService } from './changes/changes.service.ts';
import type { Config } from './config.ts';
import { Database } from './database/database.ts';
import { openPostgres } from './database/open.ts';
import { holdReplicaLock } from './database/replica-lock.ts';
import { openEphemeralStore } from './ephemeral/open.ts';
import { FoundingService } from './founding/founding.service.ts';
import { createLog, type Log, loggable } from './log.ts';

type Undo = () => Promise<unknown>;

/** How long requests under way get to finish. */
const DRAIN_MS = 10_000;

function urlOf({ address, family, port }: AddressInfo): string {
  return `http://${family === 'IPv6' ? `[${address}]` : address}:${port}`;
}

async function start(config: Config, log: Log, undo: Undo[]): Promise<void> {
  const postgres = await openPostgres(config, log);
  undo.push(() => postgres.stop());
  undo.push(await holdReplicaLock(postgres.connection, config.redisUrl !== undefined, log));
  const database = new Database(postgres.connection, log);
  undo.push(() => database.close());
  const store = await openEphemeralStore(config.redisUrl, log);
  undo.push(() => store.close());

  const app = await createApp({ database, store, log });
  const http = app.getHttpServer();
  undo.push(() => {
    setTimeout(() => http.closeAllConnections(), DRAIN_MS).unref();
    app.get(ChangesService).release();
    // A connection whose request has just ended would otherwise stay open.
    setInterval(() => http.closeIdleConnections(), 50).unref();
    return app.close();
  });
  await app.listen(config.port, config.host).catch((cause: unknown) => {
    const message = `cannot listen on ${config.host}:${config.port}: ${systemCode(cause)}`;
    throw new SealpostError(
      'listen_failed',
      message,
      'stop what uses that port, or choose another --port or --host',
      { cause },
    );
  });

  const url = urlOf(http.address() as AddressInfo);
  const token = await app.get(FoundingService).issueSetupToken({ url: config.publicUrl ?? url, pin: null });
  log.info({ url, founded: token === undefined, version: SEALPOST_VERSION }, 'listening');
  // On stdout, and never through the log.
  if (token)
    process.stdout.write(
      `This server has no team yet. To found one, run this on your laptop:\n\n  sealpost init --token ${token} --name admin\n\n`,
    );
}

/** Serves until SIGTERM or SIGINT, then lets requests finish and stops what it started, last first. */
export async function serve(config: Config): Promise<void> {
  const log = createLog(config.logLevel);
  const signalled = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT', 'SIGHUP']) process.on(signal, () => resolve(signal));
  });
  const undo: Undo[] = [];
  try {
    await start(config, log, undo);
    log.info({ signal: await signalled }, 'stopping');
  } finally {
    for (const step of undo.reverse()) {
      await step().catch((error: unknown) =>
        log.error({ error: loggable(error) }, 'a step of stopping failed'),
      );
    }
  }
}
