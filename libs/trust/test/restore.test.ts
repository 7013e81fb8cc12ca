import { describe, expect, test } from 'vitest';
import { mergeMemberMemory } from '../src/index.ts';
import { ADMIN, developer, NO_MEMORY, refusal, World } from './world.ts';

//   backup ── lost        what clients remember
//       └──── restored    what the server has
function history(lose) {
  const backup = new World();
  const cast = {
    bob: backup.member('bob', ADMIN),
    dev: backup.member('dev', developer('api/*:write')),
    web: backup.machine('web'),
  };
  backup.push();
  backup.set().write(backup.alice, { kind: 'grant', machines: [cast.web.id] });
  const lost = backup.branch();
  lost.push();
  lose?.(lost, cast);
  const restoreBy = (admin = backup.alice) => {
    const restored = backup.branch();
    restored.listing(admin, { kind: 'restore' });
    return restored;
  };
  return {
    ...cast,
    alice: backup.alice,
    backup,
    lost,
    restoreBy,
    member: lost.asMember().toMemory(),
    machine: lost.asMachine(),
  };
}

const removing = (who) => (lost, cast) => lost.listing(lost.alice, { kind: 'remove', member: cast[who].id });
const wrapsFor = (view) => view.recipients('api/prod').map(({ name }) => name);

test.each([undefined, (lost) => lost.invite(ADMIN)])(
  'a backup is a rollback until an admin signs a restore (%#)',
  (lose) => {
    const { alice, backup, restoreBy, member, machine } = history(lose);
    expect(() => backup.asMember(alice, member)).toThrow(refusal('rollback'));
    expect(() => backup.asMachine(machine)).toThrow(refusal('rollback'));
    const restored = restoreBy();
    expect(restored.asMember(alice, member).set('api/prod').versionNumber).toBe(1);
    expect(restored.asMachine(machine).sets['api/prod'].version).toBe(1);
  },
);

test('after a restore, a head is valid only if it is listed or cites the restore', () => {
  const { alice, lost, restoreBy } = history();
  const restored = restoreBy();
  const leftBehind = lost.set().entries.at(-1);
  expect(() => restored.asMachine(NO_MEMORY, leftBehind)).toThrow(refusal('backdated_entry', 'restore'));
  expect(() => restored.asMember(alice, NO_MEMORY, { 'api/prod': [leftBehind] })).toThrow(
    refusal('backdated_entry'),
  );
  expect(() => restored.asMachine(NO_MEMORY, restored.set().entries[0])).toThrow(refusal('rollback'));
  restored.push();
  expect(restored.asMachine().sets['api/prod'].version).toBe(2);
});

test('a restore ends every open ticket', () => {
  const world = new World();
  const [invite, ticket] = [world.invite(ADMIN), world.ticket('web')];
  world.listing(world.alice, { kind: 'restore' });
  expect(() => world.branch().join(invite, 'bob')).toThrow(refusal('invalid_entry', 'cancelled'));
  expect(() => world.confirm(ticket)).toThrow(refusal('invalid_entry', 'not open'));
});

test('a removed admin, or an admin of their making, cannot restore', () => {
  const { alice, bob, backup, restoreBy, member, machine } = history(removing('bob'));
  restoreBy(alice).asMachine(machine);
  expect(() => restoreBy(bob).asMachine(machine)).toThrow(refusal('untrusted_restore'));
  const puppetry = backup.branch();
  puppetry.listing(puppetry.member('puppet', ADMIN, bob), { kind: 'restore' });
  expect(() => puppetry.asMember(alice, member)).toThrow(refusal('untrusted_restore'));
});

test('a restore is taken once', () => {
  const { alice, bob, restoreBy, machine, member } = history();
  const [first, second] = [restoreBy(alice), restoreBy(bob)];
  const later = first.branch();
  later.push();
  const memory = later.asMachine(first.asMachine(machine));
  expect(() => first.asMachine(memory)).toThrow(refusal('rollback'));
  expect(() => first.asMachine(second.asMachine(memory))).toThrow(
    refusal('untrusted_restore', 'taken before'),
  );
  const taken = first.asMember(alice, member).toMemory();
  expect([mergeMemberMemory(member, taken), mergeMemberMemory(taken, member)]).toEqual([taken, taken]);
});

describe('access that a restore gives back', () => {
  const cases = {
    'a removed member': ['dev', removing('dev')],
    'a revoked machine': [
      'web',
      (world, { web }) => world.fleet.write(world.alice, { kind: 'revoke', machine: web.machine }),
    ],
    'an ungranted machine': [
      'web',
      (world, { web }) => world.set().write(world.alice, { kind: 'ungrant', machines: [web.id] }),
    ],
  };

  test.each(Object.entries(cases))(
    '%s is named and gets no wrap, until that is repeated or waived',
    (_, [name, withdraw]) => {
      const story = history(withdraw);
      const { alice, bob } = story;
      const restored = story.restoreBy(bob);
      expect(wrapsFor(restored.asMember())).toContain(name);
      const view = restored.asMember(alice, story.member);
      expect(view.disputes.map((dispute) => dispute.name)).toEqual([name]);
      expect(wrapsFor(restored.asMember(alice, view.toMemory()))).not.toContain(name);

      const [repeated, waived] = [restored.branch(), restored.branch()];
      withdraw(repeated, story);
      waived.team.write(bob, { kind: 'waive', keys: [story[name].id] });
      expect(repeated.asMember(alice, view.toMemory()).disputes).toEqual([]);
      expect(wrapsFor(waived.asMember(alice, view.toMemory()))).toContain(name);
    },
  );

  test("a disputed member's new version is not trusted", () => {
    const { alice, dev, restoreBy, member, machine } = history(removing('dev'));
    const restored = restoreBy();
    const memory = restored.asMachine(machine);
    restored.push(dev);
    expect(() => restored.asMachine(memory)).toThrow(refusal('disputed_key', 'dev'));
    expect(() => restored.asMember(alice, member).undisputedSet('api/prod')).toThrow(refusal('disputed_key'));
    restored.team.write(alice, { kind: 'waive', keys: [dev.id] });
    expect(restored.asMachine(memory).sets['api/prod'].version).toBe(2);
  });

  test('a disputed admin can waive neither for themselves nor through a puppet', () => {
    const { alice, bob, restoreBy, machine } = history(removing('bob'));
    const restored = restoreBy();
    const waiver = { kind: 'waive', keys: [bob.id] };
    restored.team.write(bob, waiver);
    restored.team.write(restored.member('puppet', ADMIN, bob), waiver);
    expect(() => restored.asMachine(machine)).toThrow(refusal('disputed_key'));
    restored.listing(alice, { kind: 'remove', member: bob.id });
    expect(restored.asMachine(machine).disputes).toEqual([]);
  });
});
