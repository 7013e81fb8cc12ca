/** Waits a random time below a ceiling that doubles with each attempt, so that a fleet does not come back in step. */
export function backOff(attempt: number, firstMs: number, mostMs: number, afterMs = 0): Promise<void> {
  const ceiling = Math.min(mostMs, firstMs * 2 ** attempt);
  const wait = Math.max(afterMs, 0) + ceiling * (0.25 + 0.75 * Math.random());
  return new Promise((resolve) => setTimeout(resolve, wait));
}
