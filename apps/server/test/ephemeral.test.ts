import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../../../e2e/support/programs.ts';
import { redisAvailable, startRedis } from '../../../e2e/support/redis.ts';
import { InProcessStore } from '../src/ephemeral/in-process.ts';
import { RedisStore } from '../src/ephemeral/redis.ts';

const log = { warn: () => undefined };

async function replicasOnRedis(settings?) {
  const redis = await startRedis();
  const stores = [
    await RedisStore.connect(redis.url, log, settings),
    // A replica whose clock is an hour ahead.
    await RedisStore.connect(redis.url, log, { now: () => performance.now() + 3_600_000, ...settings }),
  ];
  onTestFinished(() => Promise.all([...stores.map((store) => store.close()), redis.stop()]));
  return [...stores.reverse(), redis];
}

const kinds = [
  ['in process', true, (settings?) => Array(2).fill(new InProcessStore(settings))],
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

  test.runIf(available)(
    'keeps a nonce through a flood of others, and takes no second spelling of it',
    async () => {
      const [one, other] = await open();
      const nonce = await one.issueNonce();
      for (let n = 0; n < 20_000; n++) await other.issueNonce();
      expect(await other.spendNonce(nonce)).toBe(true);
      for (const text of [`${nonce}=`, `${nonce}\n`, ` ${nonce}`, `${nonce}A`, '']) {
        expect(await other.spendNonce(text)).toBe(false);
      }
    },
  );

  test.runIf(available)('lets nonces and failure counts expire', async () => {
    const [one] = await open({ nonceMs: 200, failuresMs: 200 });
    const nonce = await one.issueNonce();
    await one.countFailure('a');
    await sleep(300);
    expect([await one.spendNonce(nonce), await one.countFailure('a')]).toEqual([false, 1]);
  });

  test.runIf(available)('counts failures by address, and forgets the oldest when full', async () => {
    const [one, other] = await open({ mostCounted: 2 });
    expect([await one.countFailure('a'), await other.countFailure('a'), await one.countFailure('b')]).toEqual(
      [1, 2, 1],
    );
    await one.countFailure('c');
    expect([await other.countFailure('b'), await other.countFailure('a')]).toEqual([2, 1]);
  });

  test.runIf(available)('passes notices on to those still subscribed', async () => {
    const [one, other] = await open();
    const [heard, unheard] = [[], []];
    other.subscribe((notice) => unheard.push(notice))();
    other.subscribe((notice) => heard.push(notice));
    await one.publish('api/prod');
    await eventually(() => expect(heard).toContain('api/prod'));
    expect(unheard).toEqual([]);
  });
});

async function spendFresh(issuer, spender = issuer) {
  const nonce = await issuer.issueNonce();
  expect(await spender.spendNonce(nonce)).toBe(true);
  return nonce;
}

describe.skipIf(!redisAvailable)('Redis', () => {
  test('a replica that joins voids no nonce', async () => {
    const [one, , redis] = await replicasOnRedis();
    const nonce = await one.issueNonce();
    const late = await RedisStore.connect(redis.url, log);
    onTestFinished(() => late.close());
    expect(await late.spendNonce(nonce)).toBe(true);
  });

  test.for([
    ['a flush', (redis) => redis.command('FLUSHALL')],
    [
      'a change of primary',
      async (redis) => {
        await redis.command('REPLICAOF', '127.0.0.1', new URL(redis.url).port);
        await redis.command('REPLICAOF', 'NO', 'ONE');
      },
    ],
    [
      'a last spend that lies in its future',
      (redis) => redis.command('ZADD', 'sealpost:nonces', -(Date.now() + 3_600_000), ':pruned'),
    ],
  ])('%s voids every nonce, and one retry succeeds on any replica', async ([, fault]) => {
    const [one, other, redis] = await replicasOnRedis();
    const [spent, unspent] = [await spendFresh(one), await one.issueNonce()];
    await fault(redis);
    expect([await one.spendNonce(spent), await one.spendNonce(unspent)]).toEqual([false, false]);
    await spendFresh(one, other);
  });

  test('no nonce works twice after a start from an older snapshot, and service resumes', async () => {
    const [one, other, redis] = await replicasOnRedis();
    const heard = [];
    await redis.command('SAVE');
    const afterSnapshot = await spendFresh(one);
    other.subscribe((notice) => heard.push(notice));
    await redis.kill();
    await expect(one.ping()).rejects.toThrow();
    await redis.revive();
    await eventually(() => Promise.all([one.ping(), other.ping()]));
    expect(await one.spendNonce(afterSnapshot)).toBe(false);
    await spendFresh(one, other);
    await eventually(() => expect(heard).toEqual([undefined]));
    await one.publish('api/prod');
    await eventually(() => expect(heard).toContain('api/prod'));
  });

  test('no error holds the password', async () => {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    await redis.command('CONFIG', 'SET', 'requirepass', 'right');
    const connect = (password, suffix = '') =>
      RedisStore.connect(redis.url.replace('//', `//:${password}@`) + suffix, log);
    await (await connect('right')).close();
    for (const suffix of ['', 'not-a-port']) {
      const error = await connect('mistyped-secret', suffix).catch((error) => error);
      expect(error.code).toBe('redis_unusable');
      expect(inspect(error, { depth: null })).not.toContain('mistyped-secret');
    }
  });
});
