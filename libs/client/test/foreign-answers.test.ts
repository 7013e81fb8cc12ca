import { once } from 'node:events';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { loadIdentity } from '@sealpost/crypto';
import { ZERO_HASH } from '@sealpost/protocol';
import { expect, onTestFinished, test } from 'vitest';
import { testKeys } from '../../crypto/test/identities.ts';
import { RefusedError, UnreachableError } from '../src/transport/errors.ts';
import { SignedClient } from '../src/transport/signed-client.ts';

const identity = loadIdentity(testKeys());

/** A mock of a gateway, which gives these answers in turn and then keeps to the last. */
async function gateway(...answers) {
  const requests = [];
  const server = createServer((request, response) => {
    const [status, headers, body] = answers[requests.push(request) - 1] ?? answers.at(-1);
    if (status) response.writeHead(status, headers).end(body);
    else request.socket.destroy();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const client = new SignedClient(
    { url: `http://127.0.0.1:${server.address().port}`, pin: null },
    ZERO_HASH,
    identity,
  );
  onTestFinished(() => [client, server].forEach((one) => one.close()));
  const fail = (retryMs = 0) =>
    client
      .call({ method: 'POST', path: '/v1/x', isReply: () => true, patience: { retryMs, timeoutMs: 60_000 } })
      .catch((error) => error);
  return { requests, fail };
}

const refusal = (code) => JSON.stringify({ error: { code, message: 'no' } });

test("a gateway's error in JSON is not the server's refusal", async () => {
  expect(await (await gateway([403, {}, refusal('access_revoked')])).fail()).toBeInstanceOf(RefusedError);
  for (const [status, code] of [
    [403, 'Forbidden'],
    [404, 'not_found'],
    [401, 'unauthenticated'],
    [400, 'bad_request'],
  ])
    expect(await (await gateway([status, {}, refusal(code)])).fail()).toBeInstanceOf(UnreachableError);
});

test('a lasting answer is not asked for again, and a redirect is shown without its query', async () => {
  const { requests, fail } = await gateway([302, { location: 'https://login.example/start?token=otter' }]);
  expect((await fail(60_000)).message).toMatch(
    /redirects to https:\/\/login.example\/start \(HTTP status 302\)$/,
  );
  expect(requests).toHaveLength(1);
});

test('Retry-After holds for later calls too, as seconds or as a date', async () => {
  for (const headers of [
    { 'retry-after': '120' },
    { date: 'Sat, 01 Jan 2000 00:00:00 GMT', 'retry-after': 'Sat, 01 Jan 2000 00:02:00 GMT' },
  ]) {
    const { requests, fail } = await gateway([429, headers]);
    for (const error of [await fail(60_000), await fail()])
      expect(error).toMatchObject({ code: 'proxy_rate_limited', message: expect.stringContaining('120s') });
    expect(requests).toHaveLength(1);
  }
  const { requests, fail } = await gateway([429, { 'retry-after': '1' }], [403]);
  expect([(await fail(60_000)).code, requests.length]).toEqual(['proxy_refused', 2]);
});

test('after a lost reply the outcome stays unknown, whatever answers next', async () => {
  const { fail } = await gateway([], [403]);
  expect(await fail(60_000)).toMatchObject({ code: 'unreachable', message: expect.stringContaining('403') });
});

test('no compression is asked for, and a compressed reply is named as such', async () => {
  const { requests, fail } = await gateway([200, { 'content-encoding': 'gzip' }, gzipSync('{}')]);
  expect((await fail()).message).toContain('compressed');
  expect(requests[0].headers['accept-encoding']).toBe('identity');
});
