import { describe, expect, test } from 'vitest';
import { followAsMember, mergeMachineMemory, mergeMemberMemory } from '../src/index.ts';
import { ADMIN, developer, NO_MEMORY, refusal, World } from './world.ts';

describe('rule 1', () => {
  const grow = {
    team: (world) => world.invite(ADMIN),
    fleet: (world) => world.ticket('web'),
    'api/prod': (world) => world.push(),
  };

  //   old ── real
  //      └── other
  test.each(Object.entries(grow))('a member refuses an older head of %s, and a fork', (chain, extend) => {
    const old = new World();
    old.push();
    const [real, other] = [old.branch(), old.branch()];
    extend(real);
    extend(other);
    const memory = real.asMember(real.alice, old.asMember().toMemory()).toMemory();
    expect(() => old.asMember(old.alice, memory)).toThrow(refusal('rollback', chain));
    expect(() => other.asMember(old.alice, memory)).toThrow(refusal('fork', chain));
  });

  test('a machine refuses a lower entry, a lower version, and the same number with another hash', () => {
    const old = new World();
    const web = old.machine('web');
    old.push();
    const [real, other, padded] = [old.branch(), old.branch(), old.branch()];
    real.push();
    const memory = real.asMachine(old.asMachine());
    expect(() => old.asMachine(memory)).toThrow(refusal('rollback'));
    other.push();
    expect(() => other.asMachine(memory)).toThrow(refusal('fork'));
    other.set().write(old.alice, { kind: 'grant', machines: [web.id] });
    expect(() => other.asMachine(memory)).toThrow(refusal('fork', 'another version 2'));
    for (const kind of ['grant', 'ungrant']) padded.set().write(old.alice, { kind, machines: [web.id] });
    expect(() => padded.asMachine(memory)).toThrow(refusal('rollback', 'version 1'));
  });

  test('a newcomer accepts nothing older than its token', () => {
    const old = new World();
    old.push();
    const world = old.branch();
    world.push();
    const bob = world.member('bob', developer('api/*:read'));
    world.machine('web');
    world.push();
    const pinned = { team: world.team.id, teamHead: world.team.head, fleetHead: world.fleet.head };
    const asBob = (served) => followAsMember(pinned, bob.id, NO_MEMORY, { ...world.served(), ...served });
    expect(asBob({}).set('api/prod').versionNumber).toBe(3);
    for (const [chain, segment] of Object.entries(old.served()))
      expect(() => asBob({ [chain]: segment })).toThrow(refusal('rollback', chain));
    world.asMachine(NO_MEMORY, undefined, pinned);
    expect(() => world.asMachine(NO_MEMORY, world.set().entries[1], pinned)).toThrow(
      refusal('rollback', 'older than this machine'),
    );
  });

  test('processes that share a home store only forwards', () => {
    const old = new World();
    old.push();
    const [real, other] = [old.branch(), old.branch()];
    real.push();
    other.push();
    for (const [mergeAll, memoryOf] of [
      [mergeMemberMemory, (world) => world.asMember().toMemory()],
      [mergeMachineMemory, (world) => world.asMachine()],
    ]) {
      const merge = (stored, fresh) => mergeAll({ before: NO_MEMORY, stored, fresh });
      const plain = (memory) => JSON.parse(JSON.stringify(memory));
      expect(plain(merge(memoryOf(real), memoryOf(old)))).toEqual(plain(memoryOf(real)));
      expect(plain(merge(memoryOf(old), memoryOf(real)))).toEqual(plain(memoryOf(real)));
      expect(() => merge(memoryOf(real), memoryOf(other))).toThrow(refusal('fork'));
    }
  });
});

describe('rule 3', () => {
  const withdrawals = {
    removed: (world, bob) => world.listing(world.alice, { kind: 'remove', member: bob.id }),
    narrowed: (world, bob) =>
      world.listing(world.alice, { kind: 'access', member: bob.id, ...developer('api/*:read') }),
    reset: (world, bob) => world.reset(bob),
    'suspended and resumed': (world, bob) => {
      world.listing(world.alice, { kind: 'suspend', member: bob.id });
      world.team.write(world.alice, { kind: 'resume', member: bob.id });
    },
  };

  //   v1 ── v2 (bob) ── withdrawal
  //    │      └── v3 (bob, citing the time before)
  //    └── v2' (bob, citing the time before)
  describe.each(Object.entries(withdrawals))('a writer who is %s', (_, withdraw) => {
    const world = new World();
    const bob = world.member('bob', developer('api/*:write'));
    world.push(bob);
    const rewritten = world.branch();
    world.push(bob);
    const before = world.branch();
    withdraw(world, bob);

    test('breaks no deploy', () => {
      expect(world.asMachine().sets['api/prod'].version).toBe(2);
      expect(world.asMember().set('api/prod').current.author).toBe(bob.id);
    });

    test('cannot backdate a version, a new set or a machine', () => {
      const late = before.branch();
      const [version, newSet] = [late.push(bob), late.push(bob, 'api/new')];
      late.ticket('web', bob);
      expect(() => world.asMachine(NO_MEMORY, version)).toThrow(refusal('backdated_entry', 'bob'));
      const served = world.branch();
      served.set('api/new');
      for (const extra of [
        { 'api/prod': [version] },
        { 'api/new': [newSet] },
        { fleet: late.fleet.entries },
      ]) {
        expect(() => served.asMember(world.alice, NO_MEMORY, extra)).toThrow(refusal('backdated_entry'));
      }
    });

    test('cannot rewrite what lies before the listed head, even for a fresh client', () => {
      expect(() => world.asMachine(NO_MEMORY, rewritten.set().entries[0])).toThrow(refusal('rollback'));
      expect(() => world.asMachine(NO_MEMORY, rewritten.push(bob))).toThrow(refusal('fork'));
      const served = { ...world.served(), 'api/prod': rewritten.served()['api/prod'] };
      expect(() => followAsMember(world.pinned, world.alice.id, NO_MEMORY, served)).toThrow(refusal('fork'));
    });

    test('is found out in entries that a member had already accepted', () => {
      const late = before.branch();
      late.push(bob);
      const memory = late.asMember().toMemory();
      expect(() =>
        followAsMember(world.pinned, world.alice.id, memory, { team: world.served().team }),
      ).toThrow(refusal('backdated_entry'));
    });
  });
});
