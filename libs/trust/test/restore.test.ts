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
  const restoreBy = (admin = backup.alice, time = Date.now()) => {
    const restored = backup.branch();
    restored.listing(admin, { kind: 'restore' }, time);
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
  const [first, second] = [restoreBy(alice, 1000), restoreBy(bob, 2000)];
  const later = first.branch();
  later.push();
  const memory = later.asMachine(first.asMachine(machine));
  expect(() => first.asMachine(memory)).toThrow(refusal('rollback'));
  expect(() => first.asMachine(second.asMachine(memory))).toThrow(
    refusal('untrusted_restore', 'taken before'),
  );
  expect(() => first.asMachine(second.asMachine(machine))).toThrow(
    refusal('untrusted_restore', 'is older than'),
  );
  const taken = first.asMember(alice, member).toMemory();
  expect(mergeMemberMemory({ before: member, stored: member, fresh: taken })).toEqual(taken);
  expect(mergeMemberMemory({ before: member, stored: taken, fresh: member })).toEqual(taken);
});

test('processes that race over a restore neither undo a removal nor lose a dispute', () => {
  const { alice, bob, backup, lost, restoreBy, member } = history(removing('bob'));
  const before = backup.asMember().toMemory();
  const fresh = restoreBy(bob).asMember(alice, before).toMemory();
  expect(() => mergeMemberMemory({ before, stored: member, fresh })).toThrow(refusal('stale_head'));

  const restored = restoreBy(alice);
  const [knowing, unknowing] = [member, before].map((memory) => restored.asMember(alice, memory).toMemory());
  for (const [stored, later] of [
    [knowing, unknowing],
    [unknowing, knowing],
  ]) {
    expect(
      mergeMemberMemory({ before: lost.asMember().toMemory(), stored, fresh: later }).disputes,
    ).toMatchObject([{ name: 'bob' }]);
  }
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
    expect(() => restored.asMachine(machine)).toThrow(refusal('disputed_key', 'puppet'));
    restored.listing(alice, { kind: 'remove', member: restored.team.roster.memberNamed('puppet').id });
    expect(restored.asMachine(machine).disputes).toEqual([]);
  });

  test('nor does a puppet clear them with a second restore', () => {
    const { alice, bob, restoreBy, member } = history(removing('bob'));
    const restored = restoreBy();
    const puppet = restored.member('puppet', ADMIN, bob);
    const memory = restored.asMember(alice, member).toMemory();
    restored.listing(puppet, { kind: 'restore' });
    expect(() => restored.asMember(alice, memory)).toThrow(refusal('untrusted_restore'));
  });

  test('someone who comes in on an invite that was cancelled is in dispute', () => {
    const backup = new World();
    const ticket = backup.invite(ADMIN);
    const lost = backup.branch();
    lost.team.write(lost.alice, { kind: 'cancel', invite: ticket.id });
    backup.join(ticket, 'eve');
    backup.listing(backup.alice, { kind: 'restore' });
    expect(backup.asMember(backup.alice, lost.asMember().toMemory()).disputes).toMatchObject([
      { name: 'eve' },
    ]);
  });

  test('an ungrant is remembered while its set cannot be read', () => {
    const widen = (world, { id }) =>
      world.listing(world.alice, { kind: 'access', member: id, ...developer('*/*:write') });
    const backup = new World();
    const [dev, web] = [backup.member('dev', developer()), backup.machine('web')];
    backup.push();
    backup.set().write(backup.alice, { kind: 'grant', machines: [web.id] });
    const lost = backup.branch();
    widen(lost, dev);
    lost.set().write(dev, { kind: 'ungrant', machines: [web.id] });
    backup.listing(backup.alice, { kind: 'restore' });
    const memory = backup.asMember(dev, lost.asMember(dev).toMemory()).toMemory();
    widen(backup, dev);
    expect(wrapsFor(backup.asMember(dev, memory))).toEqual(['alice', 'dev']);
  });

  test('replacing a recovery key again settles its dispute', () => {
    const backup = new World();
    backup.recoveryKey(backup.alice);
    const lost = backup.branch();
    lost.recoveryKey(lost.alice);
    backup.listing(backup.alice, { kind: 'restore' });
    const disputes = () => backup.asMember(backup.alice, lost.asMember().toMemory()).disputes;
    expect(disputes()).toHaveLength(1);
    backup.recoveryKey(backup.alice);
    expect(disputes()).toEqual([]);
  });
});
