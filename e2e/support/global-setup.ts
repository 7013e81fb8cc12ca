import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startEmbeddedPostgres } from '../../apps/server/src/postgres/embedded.ts';

const answers = (command, ...args) =>
  spawnSync(command, args, { stdio: 'ignore', timeout: 10_000 }).status === 0;

const NO_REDIS = `
************************************************************************
No redis-server on PATH, and no Docker engine. SKIPPED: every test with
"Redis" in its name (nonces, replicas, change notices, Redis faults).
************************************************************************`;

/** Starts Postgres when a test first connects to `address`, and answers with its socket's folder or the failure. */
async function postgresOnDemand() {
  const dataDir = mkdtempSync(join(tmpdir(), 'sealpost-pg-'));
  const log = { info: () => undefined, warn: () => undefined, error: console.error };
  let starting;
  const server = createServer(async (socket) => {
    socket.on('error', () => undefined);
    const answer = await (starting ??= startEmbeddedPostgres({ dataDir, log })).then(
      ({ connection }) => ({ host: connection.host }),
      (error) => ({ failure: String(error) }),
    );
    socket.end(JSON.stringify(answer));
  });
  await once(server.listen(join(dataDir, 'ask')), 'listening');
  return {
    address: server.address(),
    async stop() {
      server.close();
      await (await starting?.catch(() => undefined))?.stop();
      rmSync(dataDir, { recursive: true, force: true });
    },
  };
}

export default async function setUp(project) {
  const redis = answers('redis-server', '--version') ? 'local' : answers('docker', 'info') ? 'docker' : null;
  if (!redis && process.env.CI) throw new Error(`CI must run every test.${NO_REDIS}`);
  project.provide('redis', redis);

  const postgres = await postgresOnDemand();
  project.provide('postgresOnDemand', postgres.address);
  return async () => {
    await postgres.stop();
    if (!redis) console.warn(NO_REDIS);
  };
}
