import { expect, onTestFinished, test, vi } from 'vitest';
import { Outage } from '../src/platform/outage.ts';
import { Readiness } from '../src/health/readiness.ts';

const log = () => ({ info: vi.fn(), error: vi.fn() });

test('a flood of questions causes one rehearsal a second, and one line in the log', async () => {
  const [clock, lines, Postgres] = [{ now: 0 }, log(), vi.fn().mockResolvedValue(undefined)];
  const readiness = new Readiness({ Postgres }, lines, () => clock.now);
  expect(await readiness.obstacle()).toBeUndefined();
  const full = new Outage('the disk is full', 'make room', '53100');
  Postgres.mockRejectedValue(full);
  for (; clock.now <= 10_000; clock.now += 125) expect(await readiness.obstacle()).toBe(full);
  expect(Postgres).toHaveBeenCalledTimes(5 + 10);
  expect(lines.error).toHaveBeenCalledTimes(1);
});

test("a rehearsal that hangs is not begun again, and a foreign error's words are not passed on", async () => {
  vi.useFakeTimers();
  onTestFinished(() => vi.useRealTimers());
  const Redis = vi.fn(() => new Promise(() => undefined));
  const hanging = new Readiness({ Redis }, log());
  for (let round = 0; round < 3; round++) {
    const [outage] = await Promise.all([hanging.obstacle(), vi.runAllTimersAsync()]);
    expect(outage.message).toBe('Redis does not answer');
  }
  expect(Redis).toHaveBeenCalledTimes(1);
  const failing = new Readiness({ Postgres: () => Promise.reject(new Error('row: hunter2')) }, log());
  expect((await failing.obstacle()).message).toBe('Postgres refuses what a delivery needs');
});
