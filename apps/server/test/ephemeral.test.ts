import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../../../e2e/support/programs.ts';
import { redisAvailable, startRedis } from '../../../e2e/support/redis.ts';
import { InProcessStore } from '../src/ephemeral/in-process.ts';
import { RedisStore } from '../src/ephemeral/redis.ts';

const log = { warn: () => undefined };

async function replicasOnRedis(lifetimes?) {
  const redis = await startRedis();
  const stores = [
    await RedisStore.connect(redis.url, log, lifetimes),
    await RedisStore.connect(redis.url, log, lifetimes),
  ];
  onTestFinished(() => Promise.all([...stores.map((store) => store.close()), redis.stop()]));
  return [...stores.reverse(), redis];
}

const kinds = [
  ['in process', true, (lifetimes?) => Array(2).fill(new InProcessStore(lifetimes))],
  ['on Redis', redisAvailable, replicasOnRedis],
];

describe.each(kinds)('a store %s', (_, available, open) => {
  test.runIf(available)('spends a nonce once, on any replica, and only one of its own', async () => {
    const [one, other] = await open();
    const nonce = await one.issueNonce();
    expect(await other.spendNonce(await new InProcessStore().issueNonce())).toBe(false);
    expect(
      (await Promise.all([one, other, one, other].map((store) => store.spendNonce(nonce)))).filter(Boolean),
    ).toHaveLength(1);
  });

  test.runIf(available)('lets nonces and failure counts expire', async () => {
    const [one, other] = await open({ nonceMs: 1000, failuresMs: 1000 });
    const nonce = await one.issueNonce();
    expect([await one.countFailure('a'), await other.countFailure('a'), await one.countFailure('b')]).toEqual(
      [1, 2, 1],
    );
    await sleep(1100);
    expect([await one.spendNonce(nonce), await one.countFailure('a')]).toEqual([false, 1]);
  });

  test.runIf(available)('passes notices on', async () => {
    const [one, other] = await open();
    const heard = [];
    other.subscribe((notice) => heard.push(notice));
    await one.publish('api/prod');
    await eventually(() => expect(heard).toContain('api/prod'));
  });
});

test.runIf(redisAvailable)(
  'no nonce works twice after Redis is flushed, or comes back from an older snapshot',
  async () => {
    const [store, , redis] = await replicasOnRedis();
    const spendFresh = () =>
      eventually(async () => {
        const nonce = await store.issueNonce();
        expect(await store.spendNonce(nonce)).toBe(true);
        return nonce;
      });
    const beforeFlush = await spendFresh();
    await redis.command('FLUSHALL');
    expect(await store.spendNonce(beforeFlush)).toBe(false);

    await spendFresh();
    await redis.command('SAVE');
    const afterSnapshot = await spendFresh();
    await redis.kill();
    await expect(store.ping()).rejects.toThrow();
    await redis.revive();
    await eventually(() => store.ping());
    expect(await store.spendNonce(afterSnapshot)).toBe(false);
    await spendFresh();
  },
);
