// What a server can make of the notices that it has been given.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:https';
import { writeMoveNotice } from '@sealpost/trust/moves';
import { expect, onTestFinished, test } from 'vitest';
import { addressToTry } from '../libs/client/src/moving/following.ts';
import { issueCertificate } from './support/certificates.ts';
import { scratchFolder } from './support/programs.ts';
import { startRelay } from './support/relay.ts';
import { identityOf, startTeam } from './support/team.ts';

test('a client that has seen only the cancellation does not follow the cancelled notice', async () => {
  const team = await startTeam();
  const [here, there] = [await startRelay(team.server.url), await startRelay(team.server.url)];
  onTestFinished(() => Promise.all([here.stop(), there.stop()]).then(team.stop));
  await team.alice.ok(`relocate ${here.url} --yes`);
  const addressAfter = (to, time) =>
    team.as(team.alice, async (session) => {
      const [from, teamHead] = [{ url: here.url, pin: null }, session.anchor.teamHead];
      const fields = {
        team: team.id,
        from,
        to: { url: to.url, pin: null },
        teamHead,
        time,
        expires: time + 60_000,
      };
      const move = writeMoveNotice(identityOf(team.alice), fields);
      here.rewrite = (path, reply) => (path === '/v1/chains' ? { ...reply, move } : reply);
      await session.catchUp([]);
      return session.address.url;
    });
  const now = Date.now();
  expect(await addressAfter(here, now + 2000)).toBe(here.url);
  expect(await addressAfter(there, now + 1000)).toBe(here.url);
  expect(await addressAfter(there, now + 3000)).toBe(there.url);
});

test('a notice drops a private authority only for another host', async () => {
  const scratch = scratchFolder();
  const ca = readFileSync(issueCertificate(scratch.path, 'private').cert, 'utf8');
  issueCertificate(scratch.path, 'public');
  const { cert, key } = issueCertificate(scratch.path, 'server', 'public');
  const server = createServer({ cert: readFileSync(cert), key: readFileSync(key) }).listen(0, '127.0.0.1');
  onTestFinished(() => (server.close(), scratch.remove()));
  await once(server, 'listening');
  const to = { url: `https://127.0.0.1:${server.address().port}`, pin: null };
  expect(await addressToTry(to, { url: 'https://localhost:1', pin: null, ca })).toEqual(to);
  expect(await addressToTry(to, { url: 'https://127.0.0.1:1', pin: null, ca })).toEqual({ ...to, ca });
});
