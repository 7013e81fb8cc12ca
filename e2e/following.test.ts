// A command fetches the chains that it needs and no others, and is bound by them all the same.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { writeVersion } from '../libs/client/src/member/publishing.ts';
import { hasReleasedSource, releasedProgram } from '../scripts/released.js';
import { copyOf } from './support/copies.ts';
import { failure } from './support/programs.ts';
import { startRelay } from './support/relay.ts';
import { plantKeys, printing, PROD, startTeam } from './support/team.ts';

const OTHERS = Array.from({ length: 9 }, (_, index) => `svc${index}/prod`);
let team, alice, relay;

beforeAll(async () => {
  team = await startTeam();
  ({ alice } = team);
  relay = await startRelay(team.server.url);
  await team.as(alice, (session) =>
    session.commit((view, batch) => {
      const json = '{"variables":[{"name":"K","value":"v","changedAt":0}]}';
      for (const name of OTHERS) writeVersion(session, view, batch, { set: view.set(name), json });
    }),
  );
  await team.push('FIRST=1\nA=one\n');
  await team.push('A=two\n');
  await team.machine('web', PROD);
});
afterAll(() => relay.stop().then(team.stop));

/** Runs a command through the relay, and gives the chains that were sent to it. */
async function fetched(person, command, options?) {
  relay.exchanges.length = 0;
  await person.ok(command, { ...relay.through, ...options });
  const replies = relay.exchanges.filter(({ path }) => path === '/v1/chains');
  return [...new Set(replies.flatMap(({ received }) => Object.keys(JSON.parse(received).chains)))].sort();
}

function lying(rewrite) {
  relay.rewrite = (path, reply) => (path === '/v1/chains' ? rewrite(reply) : reply);
  onTestFinished(() => void (relay.rewrite = undefined));
}

async function invited(name, rights) {
  const [person, { token }] = [
    team.person(name),
    await alice.json(`admin user create --name ${name} ${rights}`),
  ];
  plantKeys(person, token);
  return [person, `register --invite ${token}`];
}

test('a newcomer fetches a set when they read it, and the fleet when they write', async () => {
  const [bob, register] = await invited('bob', '--access */*:write');
  expect(await fetched(bob, register)).toEqual(['team']);
  await alice.ok('sync');
  expect(await fetched(bob, printing('A'))).toEqual(['api/prod']);
  expect((await bob('secrets pull --label svc1 --env prdo')).stderr).toContain('svc1/prod');
  expect(await fetched(bob, `secrets set B --stdin ${PROD}`, { input: 'b' })).toEqual(['fleet']);
  expect(await fetched(bob, 'secrets list')).toEqual(OTHERS);
});

test('an invite to many sets stays small, and binds its newcomer to each of them', async () => {
  const [carol, register] = await invited('carol', '--access */*:read');
  const invite = await team.as(alice, async (session) => (await session.catchUp([])).team.last);
  expect(Object.keys(invite.body.heads)).toEqual(['fleet']);
  lying((reply) => ({ ...reply, inviteHeads: undefined }));
  expect(await carol(register, relay.through)).toMatchObject(failure('malformed_entry'));
  await carol.ok(register);
  await alice.ok('sync');
  expect(await team.sql("SELECT name FROM settings WHERE name LIKE 'invite%'")).toEqual([]);
  lying((reply) => (reply.chains['api/prod']?.entries.splice(1), reply));
  expect(await carol(`secrets pull ${PROD}`, relay.through)).toMatchObject(failure('rollback'));
  await carol.ok(`secrets pull ${PROD}`);
});

test.skipIf(!hasReleasedSource('0.1.0'))(
  'release 0.1.0 registers with such an invite, and its home migrates',
  async () => {
    const old = { script: await releasedProgram('0.1.0', 'cli') };
    const [dave, register] = await invited('dave', '--access */*:read');
    await dave.ok(register, old);
    await alice.ok('sync');
    expect(await fetched(dave, printing('A'))).toEqual([]);
    expect((await dave.ok(`secrets get A ${PROD}`, old)).stdout).toBe('two');
  },
);

test('removing a member looks into every version of every set in a few requests', async () => {
  await team.member('leaver', '*/*:read');
  relay.exchanges.length = 0;
  const { couldRead } = await alice.json('admin user delete --name leaver --yes', relay.through);
  expect(couldRead.map(({ set, unexamined }) => [set, unexamined])).toEqual(
    ['api/prod', ...OTHERS].map((set) => [set, []]),
  );
  expect(couldRead[0].keys).toEqual(expect.arrayContaining(['A', 'FIRST']));
  expect(relay.exchanges.length).toBeLessThan(10);
});

test("an admin's computer that has followed every chain goes on doing so", async () => {
  const [erin, register] = await invited('erin', '--role admin');
  await erin.ok(register);
  await alice.ok('sync');
  expect(await fetched(erin, `secrets pull ${PROD}`)).toEqual(['api/prod']);
  await erin.ok('status');
  await alice.ok('machine create --name later');
  expect(await fetched(erin, `secrets pull ${PROD}`)).toEqual(['fleet']);
});

test('an admin who has only read one set can accept a restore, and holds to the removal that it loses', async () => {
  const [frank, register] = await invited('frank', '--role admin');
  await frank.ok(register);
  await team.member('gone', 'svc0/*:write');
  await alice.ok('sync');
  const { through } = await copyOf(team);
  await alice.ok('secrets set K --stdin --label svc0 --env prod', { input: 'unseen' });
  await alice.ok('admin user delete --name gone --yes');
  await alice.ok(`secrets set A --stdin ${PROD}`, { input: 'three' });
  await frank.ok(`secrets pull ${PROD}`);

  const { stdout, stderr } = await frank.ok('admin accept-restore --yes --json', through);
  expect(JSON.parse(stdout).unsentEntries).toBe(2);
  expect(stderr).toMatch(/cannot send back 2 [^]*gave back access that was withdrawn from gone/);
  for (const admin of [frank, alice]) {
    expect((await admin.ok(`secrets get A ${PROD}`, through)).stdout).toBe('two');
    await admin.ok('verify', through);
  }
});
