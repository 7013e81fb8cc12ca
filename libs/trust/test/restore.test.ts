import { describe, expect, test } from 'vitest';
import { mergeMemberMemory } from '../src/index.ts';
import { ADMIN, developer, NO_MEMORY, refusal, someContent, World } from './world.ts';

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
  const [first, second] = [restoreBy(alice), restoreBy(bob, Date.now() + 1000)];
  const later = first.branch();
  later.push();
  const memory = later.asMachine(first.asMachine(machine));
  expect(() => first.asMachine(memory)).toThrow(refusal('rollback'));
  expect(() => first.asMachine(second.asMachine(memory))).toThrow(
    refusal('untrusted_restore', 'is older than'),
  );
  expect(() => first.asMachine(second.asMachine(machine))).toThrow(
    refusal('untrusted_restore', 'is older than'),
  );
  const taken = first.asMember(alice, member).toMemory();
  expect(mergeMemberMemory({ before: member, stored: member, fresh: taken })).toEqual(taken);
  expect(mergeMemberMemory({ before: member, stored: taken, fresh: member })).toEqual(taken);
});

test('processes that race over a restore neither undo a removal nor lose a dispute', () => {
  const { alice, bob, backup, restoreBy, member } = history(removing('bob'));
  const before = backup.asMember().toMemory();
  const fresh = restoreBy(bob).asMember(alice, before).toMemory();
  expect(() => mergeMemberMemory({ before, stored: member, fresh })).toThrow(refusal('stale_head'));

  const restored = restoreBy(alice);
  const [knowing, unknowing] = [member, before].map((memory) => restored.asMember(alice, memory).toMemory());
  expect(() => mergeMemberMemory({ before, stored: knowing, fresh: unknowing })).toThrow(
    refusal('stale_head'),
  );
  const retried = restored.asMember(alice, knowing).toMemory();
  expect(mergeMemberMemory({ before: knowing, stored: knowing, fresh: retried }).disputes).toMatchObject([
    { name: 'bob' },
  ]);
  expect(mergeMemberMemory({ before: unknowing, stored: knowing, fresh: unknowing }).disputes).toMatchObject([
    { name: 'bob' },
  ]);
});

describe('a restore drops only what came before it', () => {
  const MINUTE = 60_000;
  const follows = ({ alice, member, machine }) => [
    (world) => world.asMember(alice, member),
    (world) => world.asMachine(machine),
  ];

  test.each([undefined, (lost) => lost.invite(ADMIN)])('give or take five minutes (%#)', (lose) => {
    const story = history(lose);
    for (const follow of follows(story)) {
      follow(story.restoreBy(story.alice, Date.now() - 4 * MINUTE));
      const stale = story.restoreBy(story.alice, Date.now() - 6 * MINUTE);
      expect(() => follow(stale)).toThrow(refusal('untrusted_restore', 'is older than'));
      stale.listing(story.alice, { kind: 'restore' });
      follow(stale);
    }
  });

  test('a removed admin cannot freshen an old one', () => {
    const story = history(removing('bob'));
    const stale = story.restoreBy(story.alice, Date.now() - 6 * MINUTE);
    stale.listing(story.bob, { kind: 'restore' });
    for (const follow of follows(story)) expect(() => follow(stale)).toThrow(refusal('untrusted_restore'));
  });

  test('a version dated in the future blocks none', () => {
    const story = history((lost) => {
      lost
        .set()
        .write(lost.alice, { kind: 'version', content: someContent(), link: null }, Date.now() + 1e10);
    });
    for (const follow of follows(story)) expect(() => follow(story.restoreBy())).not.toThrow();
  });

  test('a memory of release 0.1.0 is dated by its entries', () => {
    const story = history();
    const [member, machine] = [story.member, story.machine].map((memory) => ({
      ...memory,
      newestAt: undefined,
    }));
    for (const follow of follows({ ...story, member, machine })) {
      follow(story.restoreBy());
      expect(() => follow(story.restoreBy(story.alice, 1000))).toThrow(refusal('untrusted_restore'));
    }
  });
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
    const puppet = restored.member('puppet', ADMIN, bob);
    restored.team.write(puppet, waiver);
    const names = (memory) => memory.disputes.map(({ name }) => name);
    expect(names(restored.asMachine(machine))).toEqual(['bob', 'puppet']);
    restored.listing(alice, { kind: 'remove', member: bob.id });
    const memory = restored.asMachine(machine);
    expect(names(restored.asMachine(memory))).toEqual(['puppet']);
    restored.push(puppet);
    expect(() => restored.asMachine(memory)).toThrow(refusal('disputed_key', 'puppet'));
    restored.listing(alice, { kind: 'remove', member: puppet.id });
    expect(restored.asMachine(memory).disputes).toEqual([]);
  });

  test('nor does a puppet clear them, or drop anything, with a second restore', () => {
    const { alice, bob, restoreBy, member } = history(removing('bob'));
    const restored = restoreBy();
    const puppet = restored.member('puppet', ADMIN, bob);
    const later = restored.branch();
    later.push();
    const [before, after] = [restored, later].map((world) => world.asMember(alice, member).toMemory());
    restored.listing(puppet, { kind: 'restore' });
    expect(wrapsFor(restored.asMember(alice, before))).toEqual(['alice', 'dev', 'web']);
    expect(() => restored.asMember(alice, after)).toThrow(refusal('untrusted_restore'));
  });

  test('a narrowed member is in dispute only for what was taken, and stops no other set', () => {
    const { alice, dev, restoreBy, member } = history((lost, { dev }) =>
      lost.listing(lost.alice, { kind: 'access', member: dev.id, ...developer('api/dev:write') }),
    );
    const restored = restoreBy();
    restored.push(dev, 'api/dev');
    restored.recoveryKey(dev);
    const view = restored.asMember(alice, member);
    expect(wrapsFor(view)).not.toContain('dev');
    expect(view.recipients('api/dev').map(({ name }) => name)).toContain('dev');
  });

  test('a machine that a disputed member brings in gets no wrap, whoever grants it', () => {
    const { alice, bob, dev, restoreBy, member } = history(removing('dev'));
    const restored = restoreBy(bob);
    restored.set().write(bob, { kind: 'grant', machines: [restored.machine('theirs', dev).id] });
    expect(wrapsFor(restored.asMember())).toContain('theirs');
    expect(wrapsFor(restored.asMember(alice, member))).toEqual(['alice', 'bob', 'web']);
  });

  test('what the member wrote before the withdrawal stays in use, also where later versions are lost', () => {
    const backup = new World();
    const dev = backup.member('dev', developer('api/*:write'));
    backup.push(dev);
    const lost = backup.branch();
    lost.push();
    lost.listing(lost.alice, { kind: 'remove', member: dev.id });
    backup.listing(backup.alice, { kind: 'restore' });
    expect(wrapsFor(backup.asMember(backup.alice, lost.asMember().toMemory()))).toEqual(['alice']);
  });

  test('a dispute that release 0.1.0 stored still holds, and can be settled', () => {
    const { alice, dev, restoreBy } = history();
    const restored = restoreBy();
    const subject = { kind: 'member', rights: null };
    const stored = {
      key: dev.id,
      name: 'dev',
      subject,
      trusted: restored.heads,
      restore: restored.team.head.number,
      arbiters: [alice.id],
    };
    const memory = { ...restored.asMember().toMemory(), newestAt: undefined, disputes: [stored] };
    expect(wrapsFor(restored.asMember(alice, memory))).not.toContain('dev');
    restored.join(restored.reset(dev), 'dev');
    expect(wrapsFor(restored.asMember(alice, memory))).not.toContain('dev');
    restored.team.write(alice, { kind: 'waive', keys: [dev.id] });
    expect(wrapsFor(restored.asMember(alice, memory))).toContain('dev');
  });

  test('a spent ticket lets nobody in on a fork, also with a key that the team knows', () => {
    const invited = new World();
    const ticket = invited.invite(ADMIN);
    const known = invited.branch();
    const bob = known.join(ticket, 'bob');
    const spare = known.recoveryKey(bob);
    const memory = known.asMember().toMemory();
    const [plain, fork] = [invited.branch(), invited.branch()];
    plain.listing(plain.alice, { kind: 'restore' }, Date.now() - 1000);
    fork.join(ticket, 'bob', spare);
    fork.listing(fork.alice, { kind: 'restore' });
    const afterAnother = plain.asMember(plain.alice, memory);
    expect(afterAnother.disputes).toEqual([]);
    for (const remembered of [memory, afterAnother.toMemory()])
      expect(fork.asMember(fork.alice, remembered).disputes).toMatchObject([{ key: spare.id }]);
  });

  test('an admin whom only a fork knows cannot restore it', () => {
    const backup = new World();
    const invited = backup.branch();
    const ticket = invited.invite(ADMIN);
    backup.listing(backup.alice, { kind: 'restore' }, Date.now() - 1000);
    const memory = backup.asMember().toMemory();
    const eve = invited.join(ticket, 'eve');
    const [byAlice, byEve] = [invited.branch(), invited.branch()];
    byAlice.listing(invited.alice, { kind: 'restore' });
    byAlice.asMember(invited.alice, memory);
    byEve.listing(eve, { kind: 'restore' });
    expect(() => byEve.asMember(invited.alice, memory)).toThrow(refusal('untrusted_restore'));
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
