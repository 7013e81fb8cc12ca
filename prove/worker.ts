// Runs one search on a thread of its own.
import { parentPort, workerData } from 'node:worker_threads';
import type { Model } from './build.ts';
import type { History } from './model/index.ts';
import { OLD_FAULTS } from './old-faults.ts';

export type Search =
  | { kind: 'small'; writes: number; share: { index: number; of: number } }
  | { kind: 'random'; first: number; count: number }
  | { kind: 'old faults'; wanted: string[]; count: number };

export interface Result {
  histories: number;
  found?: History;
  faults?: Record<string, History>;
  tally: Record<string, number>;
}

async function findOldFaults(model: Model, wanted: string[], count: number): Promise<Omit<Result, 'tally'>> {
  const faults: Record<string, History> = {};
  let histories = 0;
  while (histories < count && wanted.some((name) => !faults[name])) {
    const { found, histories: played } = await model.randomHistories(histories, count - histories);
    histories += played;
    const shrunk = found && (await model.shrink(found));
    for (const name of wanted) if (shrunk && OLD_FAULTS[name]?.(shrunk)) faults[name] ??= shrunk;
  }
  return { histories, faults };
}

const { bundle, search } = workerData as { bundle: string; search: Search };
const model: Model = await import(bundle);
const result =
  search.kind === 'small'
    ? await model.everyHistory(search.writes, search.share)
    : search.kind === 'random'
      ? await model.randomHistories(search.first, search.count)
      : await findOldFaults(model, search.wanted, search.count);
parentPort?.postMessage({ ...result, tally: model.tally });
