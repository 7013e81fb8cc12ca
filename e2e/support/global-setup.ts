import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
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

export default async function setUp(project) {
  const redis = answers('redis-server', '--version') ? 'local' : answers('docker', 'info') ? 'docker' : null;
  if (!redis && process.env.CI) throw new Error(`CI must run every test.${NO_REDIS}`);
  project.provide('redis', redis);

  const dataDir = mkdtempSync(join(tmpdir(), 'sealpost-test-postgres-'));
  const quiet = () => undefined;
  const postgres = await startEmbeddedPostgres({ dataDir, log: { debug: quiet, warn: quiet } });
  project.provide('postgresSocket', postgres.connection.host);
  return async () => {
    await postgres.stop();
    rmSync(dataDir, { recursive: true, force: true });
    if (!redis) console.warn(NO_REDIS);
  };
}
