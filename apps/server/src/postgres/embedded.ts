import { resolve } from 'node:path';
import { SealpostError } from '@sealpost/protocol';
import type pg from 'pg';
import { findBinaries } from './binaries.ts';
import { claimFolder } from './claim.ts';
import { prepareCluster, RUNS_AS, SUPERUSER } from './cluster.ts';
import { HeldFolder } from './folder.ts';
import { type PostgresLog, Postmaster } from './postmaster.ts';

export interface Postgres {
  connection: pg.PoolConfig;
  stop(): Promise<void>;
}

interface Options {
  dataDir: string;
  log: PostgresLog;
  /** If a server runs on this folder, use its Postgres instead of refusing. */
  shareRunning?: boolean;
}

/** A real Postgres in `dataDir`, reachable only by a socket in a folder that no other user may enter. */
export async function startEmbeddedPostgres({
  dataDir,
  log,
  shareRunning = false,
}: Options): Promise<Postgres> {
  const undo: (() => unknown)[] = [];
  const undoAll = async (): Promise<void> => {
    for (let step = undo.pop(); step; step = undo.pop()) await step();
  };
  let stopped: Promise<void> | undefined;
  const stop = (): Promise<void> => (stopped ??= undoAll());
  try {
    const folder = new HeldFolder(resolve(dataDir, 'postgres'));
    undo.push(() => folder.close());
    const postgres = {
      connection: { host: folder.here, port: 5432, user: SUPERUSER, database: 'postgres', ssl: false },
      stop,
    };
    const release = await claimFolder(folder);
    if (!release && shareRunning) return postgres;
    if (!release)
      throw new SealpostError(
        'data_dir_in_use',
        `another server is using ${dataDir}`,
        'stop it, or choose another --data-dir',
      );
    undo.push(release);
    const binaries = findBinaries(folder.path, RUNS_AS);
    undo.push(() => binaries.remove());
    prepareCluster(folder, binaries);
    const postmaster = new Postmaster(folder, binaries, log);
    undo.push(() => postmaster.stop());
    await postmaster.start();
    return postgres;
  } catch (error) {
    await stop();
    throw error;
  }
}
