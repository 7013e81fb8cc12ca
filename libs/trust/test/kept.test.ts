// Following from a kept state, and only some chains at a time, must come to the same as replaying everything.
import { newTicket } from '@sealpost/crypto';
import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import {
  admit,
  EveryChainNeeded,
  followAsMember,
  hasFactsLine,
  verifyInviteHeads,
  writeInviteHeads,
} from '../src/index.ts';
import { ADMIN, developer, NO_MEMORY, refusal, someContent, World } from './world.ts';

const SETS = ['api/prod', 'web/prod'];

/** As a home gives it back: the state has been JSON, and each read of entries is noted. */
function stored(memory, reads = []) {
  const through = (name, kept) => {
    const json = JSON.stringify(kept.state());
    const textsAfter = (count) => (reads.push(name), kept.textsAfter(count));
    return { ...kept, textsAfter, state: () => JSON.parse(json) };
  };
  const chains = Object.entries(memory.chains).map(([name, kept]) => [name, through(name, kept)]);
  return { ...memory, team: through('team', memory.team), chains: Object.fromEntries(chains) };
}

/** What an honest server sends for that scope. */
function follow(world, memory, scope?, pinned = world.pinned) {
  const news = world.chains
    .filter(({ name }) => name === 'team' || (scope?.includes(name) ?? true))
    .flatMap((chain) => {
      const { head } = (chain.name === 'team' ? memory.team : memory.chains[chain.name]) ?? NO_MEMORY.team;
      const held = chain.contains(head) ? head.number : 0;
      const entries = chain.entriesAfter(held).map(({ text }) => text);
      return held === head.number && entries.length === 0 ? [] : [[chain.name, { from: held + 1, entries }]];
    });
  return followAsMember(pinned, world.alice.id, memory, Object.fromEntries(news), scope);
}

function lastWithFactsLine(set, from) {
  return !from || hasFactsLine(from) ? from : lastWithFactsLine(set, set.versions.get(from.link?.version));
}

function picture(view) {
  return {
    heads: view.heads(),
    roster: view.team.roster.toState(),
    machines: [...view.fleet.machines.values()].map((machine) => ({
      ...machine,
      keys: { ...machine.keys, publicKeys: null },
    })),
    named: [...view.fleet.machines.values()].map(({ name }) => view.fleet.liveNamed(name)?.id),
    sets: SETS.map((name) => {
      const set = view.set(name);
      expect(set.versions.get(set.versionNumber)).toBe(set.current);
      const cuts = view.team.cutsOf(name);
      expect(set.lastWithFactsLine()).toBe(lastWithFactsLine(set, set.current));
      return [[...set.versions], set.keptFrom, view.recipients(name), cuts, view.team.highestFloors(name)];
    }),
  };
}

test('any history, followed in any steps and scopes, gives what one replay gives', () => {
  const step = fc.tuple(fc.nat(8), fc.constantFrom(...SETS), fc.option(fc.subarray(['fleet', ...SETS])));
  const property = fc.property(fc.array(step, { minLength: 15, maxLength: 30 }), (steps) => {
    const world = new World();
    const { alice } = world;
    const [people, machines] = [[], []];
    let memory = NO_MEMORY;
    for (const [index, [kind, name, scope]] of steps.entries()) {
      const set = world.set(name);
      const link = set.current ? { version: set.versionNumber, sealed: 'A'.repeat(80) } : null;
      const machine = machines.at(-1);
      if (kind === 0) people.push(world.member(`p${index}`, developer(`${name}:write`)));
      else if (kind === 1 && people.length > 0)
        world.listing(alice, { kind: 'remove', member: people.pop().id });
      else if (kind === 2) machines.push(world.machine(`m${index}`));
      else if (kind === 3 && machine)
        world.fleet.write(alice, { kind: 'revoke', machine: machines.pop().machine });
      else if (kind === 4 && machine && link)
        set.write(alice, { kind: set.isGranted(machine.id) ? 'ungrant' : 'grant', machines: [machine.id] });
      else if (kind === 5 && link) set.write(alice, { kind: 'delete' });
      else if (kind === 6 && set.versionNumber > set.keptFrom && link)
        set.write(alice, { kind: 'prune', keepFrom: set.versionNumber });
      else {
        const content = { ...(index % 4 === 0 && { commitment: '' }), ...someContent() };
        const earlier = kind === 7 && set.version(set.versionNumber - 1);
        set.write(alice, {
          kind: 'version',
          content,
          link: earlier ? { ...link, version: earlier.version } : link,
        });
      }
      if (scope) memory = stored(follow(world, memory, scope).toMemory());
    }
    expect(picture(follow(world, memory))).toEqual(picture(world.asMember()));
  });
  fc.assert(property, { seed: 13, numRuns: 25 });
});

test('with no news, and with news of its own set, a reader is served from states alone', () => {
  const world = new World();
  world.member('bob', developer('api/*:read'));
  world.machine('web');
  for (const set of [...SETS, ...SETS]) world.push(world.alice, set);
  const reads = [];
  const memory = stored(follow(world, NO_MEMORY).toMemory(), reads);
  memory.chains.fleet.state = memory.chains['web/prod'].state = () => expect.unreachable();
  expect(follow(world, memory, ['api/prod']).set('api/prod').current.version).toBe(2);
  world.push();
  const view = follow(world, memory, ['api/prod']);
  expect([view.set('api/prod').current.version, reads]).toEqual([3, []]);
  expect([view.set('api/prod').versions.size, reads]).toEqual([3, ['api/prod']]);
  expect(() => view.set('web/prod')).toThrow('out of scope');
});

test('links that skip versions are each walked once', () => {
  const world = new World();
  const set = world.set();
  const lookUp = vi.spyOn(set, 'version');
  for (let version = 1; version <= 200; version++) {
    const link = version > 2 ? { version: version - 2, sealed: 'A'.repeat(80) } : null;
    set.write(world.alice, { kind: 'version', content: someContent(), link });
    set.lastWithFactsLine();
  }
  expect(lookUp.mock.calls.length).toBeLessThan(1000);
});

describe('what was put off is checked before it is used', () => {
  test('a set that was read without the fleet meets its rules before a key is wrapped', () => {
    const world = new World();
    const web = world.machine('web');
    world.push();
    const honest = world.branch();
    honest.set().write(world.alice, { kind: 'grant', machines: [web.id] });
    const read = (texts) => {
      const served = { ...world.served(), 'api/prod': { from: 1, entries: texts } };
      return stored(followAsMember(world.pinned, world.alice.id, NO_MEMORY, served, ['api/prod']).toMemory());
    };
    const wrap = (memory) =>
      followAsMember(world.pinned, world.alice.id, memory, { fleet: world.served().fleet }, [
        'fleet',
        'api/prod',
      ]).recipients('api/prod');
    expect(wrap(read(honest.served()['api/prod'].entries)).map(({ name }) => name)).toEqual(['alice', 'web']);
    for (const [fields, code] of [
      [{ machines: ['f'.repeat(64)] }, 'invalid_entry'],
      [{ machines: [web.id], fleetHead: { number: 2, hash: 'f'.repeat(64) } }, 'fork'],
    ]) {
      const grant = world.forge(world.alice, world.set(), { kind: 'grant', link: undefined, ...fields });
      const memory = read([world.set().last.text, grant.text]);
      expect(() => wrap(memory)).toThrow(refusal(code));
    }
  });

  test.each([
    ['api/prod', (late, bob) => late.push(bob)],
    ['fleet', (late, bob) => late.ticket('web', bob)],
  ])('a removal that came while %s was out of scope disowns its late entry', (chain, write) => {
    const world = new World();
    const bob = world.member('bob', developer('api/*:write'));
    world.push(bob);
    const late = world.branch();
    write(late, bob);
    const [clean, tainted] = [world, late].map((one) => stored(follow(one, NO_MEMORY).toMemory()));
    world.listing(world.alice, { kind: 'remove', member: bob.id });
    const later = (memory) =>
      followAsMember(world.pinned, world.alice.id, stored(follow(world, memory, []).toMemory()), {}, [chain]);
    later(clean);
    expect(() => later(tainted)).toThrow(refusal('backdated_entry', 'bob'));
  });

  test('the fleet must reach what any set has cited, so that no key goes to a machine that was revoked before', () => {
    const world = new World();
    const web = world.machine('web');
    const { fleet } = world.served();
    world.fleet.write(world.alice, { kind: 'revoke', machine: web.machine });
    world.push();
    const memory = stored(follow(world, NO_MEMORY, ['api/prod']).toMemory());
    follow(world, memory, ['fleet']);
    expect(() => followAsMember(world.pinned, world.alice.id, memory, { fleet }, ['fleet'])).toThrow(
      refusal('rollback'),
    );
  });

  test('a head that was listed while its set was out of scope binds it', () => {
    const world = new World();
    world.push();
    const before = stored(follow(world, NO_MEMORY).toMemory());
    world.push();
    world.invite(ADMIN);
    const memory = stored(follow(world, before, []).toMemory());
    expect(follow(world, memory, ['api/prod']).set('api/prod').versionNumber).toBe(2);
    expect(() => followAsMember(world.pinned, world.alice.id, memory, {}, ['api/prod'])).toThrow(
      refusal('rollback'),
    );
  });

  test('a kept entry that cites a dropped history does not outlast the restore', () => {
    const world = new World();
    world.push();
    const backup = world.branch();
    for (const name of ['bob', 'carol']) world.member(name, ADMIN);
    world.push();
    const memory = stored(follow(world, NO_MEMORY).toMemory());
    backup.listing(backup.alice, { kind: 'restore' });
    expect(follow(backup, memory).set('api/prod').versionNumber).toBe(1);
    const noNews = { team: backup.served().team };
    expect(() => followAsMember(world.pinned, world.alice.id, memory, noNews)).toThrow(
      refusal('bad_citation'),
    );
  });

  test('a restore is taken only with every chain in view', () => {
    const world = new World();
    world.push();
    const backup = world.branch();
    world.push();
    const memory = stored(follow(world, NO_MEMORY).toMemory());
    backup.listing(backup.alice, { kind: 'restore' });
    expect(() => follow(backup, memory, ['api/prod'])).toThrow(EveryChainNeeded);
    expect(follow(backup, memory).set('api/prod').versionNumber).toBe(1);
  });
});

describe('an invite whose sets are signed apart', () => {
  const world = new World();
  const bob = world.member('bob', ADMIN);
  world.push();
  const old = world.branch();
  world.push();
  const [before, heads] = [world.branch(), { 'api/prod': world.set().head }];
  const fields = {
    kind: 'invite',
    ticket: newTicket().publicKey,
    expires: Date.now() + 60_000,
    name: null,
    ...ADMIN,
  };
  const invite = world.team.write(world.alice, { heads: {}, ...fields });
  const signed = { invite: world.team.head, heads };

  test('is admitted without them, and no other invite is', () => {
    const admitted = (entry) => {
      const { team } = before.branch();
      admit(team, team, entry, before.heads);
    };
    admitted(invite);
    const plain = before.branch().team.write(world.alice, { ...fields, heads: {} });
    expect(() => admitted(plain)).toThrow(refusal('stale_head'));
  });

  test('counts only with the list that its author signed for it', () => {
    expect(verifyInviteHeads(world.team, invite, writeInviteHeads(world.alice, signed))).toEqual(signed);
    expect(() => verifyInviteHeads(world.team, invite, undefined)).toThrow(refusal('malformed_entry'));
    for (const text of [
      writeInviteHeads(bob, signed),
      writeInviteHeads(world.alice, { heads, invite: before.team.head }),
      writeInviteHeads(world.alice, signed).replace('"api/prod":{"number":2', '"api/prod":{"number":1'),
    ])
      expect(() => verifyInviteHeads(world.team, invite, text)).toThrow(refusal('bad_signature'));
  });

  test('binds its newcomer until a restore', () => {
    const pinned = { ...world.pinned, inviteHeads: signed };
    const shown = world.branch();
    expect(follow(shown, NO_MEMORY, ['api/prod'], pinned).set('api/prod').versionNumber).toBe(2);
    for (const sets of [old.sets, new Map()]) {
      shown.sets = sets;
      for (const scope of [['api/prod'], undefined])
        expect(() => follow(shown, NO_MEMORY, scope, pinned)).toThrow(refusal('rollback'));
    }
    shown.sets = old.sets;
    shown.listing(world.alice, { kind: 'restore' });
    expect(follow(shown, NO_MEMORY, ['api/prod'], pinned).set('api/prod').versionNumber).toBe(1);
  });
});
