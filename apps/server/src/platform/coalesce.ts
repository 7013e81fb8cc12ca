import { setImmediate as endOfTurn } from 'node:timers/promises';

/**
 * Runs `work` once at a time, on all the items that arrived while the last run was under way.
 * So no caller is answered by a run that began before it asked.
 */
export function coalesce<Item, Result>(
  work: (items: Item[]) => Promise<Result>,
): (item: Item) => Promise<Result> {
  let running: Promise<unknown> = Promise.resolve();
  let next: { items: Item[]; result: Promise<Result> } | undefined;
  return (item) => {
    if (!next) {
      const items: Item[] = [];
      const result = running.then(async () => {
        // Requests that are ready in this turn of the event loop come along, and share the round trip.
        await endOfTurn();
        next = undefined;
        return work(items);
      });
      running = result.catch(() => undefined);
      next = { items, result };
    }
    next.items.push(item);
    return next.result;
  };
}
