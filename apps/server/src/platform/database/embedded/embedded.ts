import { resolve } from 'node:path';
import { SealpostError } from '@sealpost/protocol';
import type pg from 'pg';
import { findBinaries } from './binaries.ts';
import { claimFolder } from './claim.ts';
import { prepareCluster, SUPERUSER } from './cluster.ts';
import { HeldFolder } from './folder.ts';
import { accountFor, handOver, ownerOfData } from './owner.ts';
import { type PostgresLog, Postmaster } from './postmaster.ts';

export interface Postgres {
  connection: pg.PoolConfig;
  stop(): Promise<void>;
}

interface Options {
  dataDir: string;
  log: PostgresLog;
  /** For a visit, such as a backup: uses the Postgres of a server that runs, and leaves the data with its owner. */
  shareRunning?: boolean;
}

export function folderInUse(dataDir: string): SealpostError {
  const hint = 'stop it, or choose another --data-dir';
  return new SealpostError('data_dir_in_use', `another server is using ${dataDir}`, hint);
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
    if (!release) throw folderInUse(dataDir);
    undo.push(release);
    const [owner, account] = [ownerOfData(folder), accountFor(folder)];
    // Root's own files can only be lent, since Postgres does not run as root.
    if (shareRunning && account && owner?.uid === 0) undo.push(() => handOver(folder, owner));
    const binaries = findBinaries(folder.path, account);
    undo.push(() => binaries.remove());
    prepareCluster(folder, binaries, account);
    const postmaster = new Postmaster(folder, binaries, account, log);
    undo.push(() => postmaster.stop());
    await postmaster.start();
    return postgres;
  } catch (error) {
    await stop();
    throw error;
  }
}
