import { randomHistory } from './random.ts';
import { type History, judge } from './stories.ts';

export { everyHistory } from './exhaustive.ts';
export { type History, judge, shrink, tally, type Verdict } from './stories.ts';

/** Plays the history of each seed from `first` on, up to the first that breaks a guarantee. */
export async function randomHistories(
  first: number,
  count: number,
): Promise<{ histories: number; found?: History }> {
  for (let histories = 0; histories < count; histories++) {
    const history = randomHistory(first + histories);
    if ((await judge(history)).broken) return { histories: histories + 1, found: history };
  }
  return { histories: count };
}
