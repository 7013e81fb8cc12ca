import { newTicket } from '@sealpost/crypto';
import { LIMITS } from '@sealpost/protocol';
import { describe, expect, test } from 'vitest';
import { testIdentity } from '../../crypto/test/identities.ts';
import { signEntry } from '../src/entry.ts';
import { covers, mayManageFleet, mayRead, mayWrite, writeKeyStatement } from '../src/index.ts';
import { ADMIN, developer, refusal, World } from './world.ts';

test.each([
  // rights, set, read, write
  [ADMIN, 'api/prod', true, true],
  [null, 'api/prod', false, false],
  [developer(), 'api/prod', false, false],
  [developer('api/prod:read'), 'api/prod', true, false],
  [developer('api/prod:write'), 'api/prod2', false, false],
  [developer('api/*:write'), 'api/prod', true, true],
  [developer('api/*:write'), 'api2/prod', false, false],
  [developer('*/dev:write', '*/*:read'), 'web/prod', true, false],
  [developer('a*a/*:read'), 'a/prod', false, false],
  [developer('a*prod/*:read'), 'api/prod', false, false],
  [developer('a.i/prod:read'), 'api/prod', false, false],
  [developer('shop-*/pr-*:write'), 'shop-web/pr-12', true, true],
])('%j on %s: read %s, write %s', (rights, set, read, write) => {
  expect([mayRead(rights, set), mayWrite(rights, set)]).toEqual([read, write]);
});

test('rights cover what is no wider', () => {
  expect(covers(developer('api/*:write'), developer('api/prod:read', 'api/d*:write'))).toBe(true);
  expect(covers(developer('api/prod:write'), developer('api/*:read'))).toBe(false);
  expect(covers(developer('api/*:read'), developer('api/prod:write'))).toBe(false);
  expect(covers(developer('*/*:write'), ADMIN)).toBe(false);
  expect([developer('a/b:read'), developer('a/b:write')].map(mayManageFleet)).toEqual([false, true]);
});

describe('who may write the team chain', () => {
  test('an admin may invite, and a developer or a stranger may not', () => {
    const world = new World();
    const [bob, dev] = [world.member('bob', ADMIN), world.member('dev', developer('*/*:write'))];
    world.invite(ADMIN, bob);
    expect(() => world.branch().invite(ADMIN, dev)).toThrow(refusal('not_allowed', 'dev'));
    expect(() => world.branch().invite(ADMIN, testIdentity())).toThrow(refusal('unknown_author'));
  });

  test("an entry under an admin's name needs that admin's signature", () => {
    const world = new World();
    const honest = world.branch().team.write(world.alice, { kind: 'waive', keys: [world.alice.id] });
    world.branch().team.append(honest);
    expect(() => world.team.append(signEntry(testIdentity(), honest.body))).toThrow(refusal('bad_signature'));
  });

  test('there is one founding, and it is the pinned one', () => {
    const world = new World();
    expect(() => world.team.append(world.forge(world.alice, world.team, { team: world.team.id }))).toThrow(
      refusal('invalid_entry', 'out of place'),
    );
    expect(() => Object.assign(new World(), { pinned: world.pinned }).asMember()).toThrow(
      refusal('wrong_team'),
    );
  });
});

describe('joining', () => {
  test('an invite works once, and not after it is cancelled', () => {
    const world = new World();
    const ticket = world.invite(developer());
    const cancelled = world.branch();
    world.join(ticket, 'bob');
    expect(() => world.join(ticket, 'eve')).toThrow(refusal('invalid_entry', 'was used'));
    cancelled.team.write(world.alice, { kind: 'cancel', invite: ticket.id });
    expect(() => cancelled.join(ticket, 'bob')).toThrow(refusal('invalid_entry', 'was cancelled'));
    expect(() => new World().join(newTicket(), 'eve')).toThrow(refusal('unknown_author'));
  });

  test('a name is unique, and fixed if the invite says so', () => {
    const world = new World();
    const [open, bound] = [world.invite(ADMIN), world.invite(ADMIN, world.alice, 'bob')];
    expect(() => world.branch().join(open, 'ALICE')).toThrow(refusal('invalid_entry', 'takes the name'));
    expect(() => world.branch().join(bound, 'eve')).toThrow(refusal('invalid_entry', 'another name'));
    expect(world.team.roster.rightsOf(world.join(bound, 'bob').id)).toEqual(ADMIN);
  });

  test('nobody joins with keys that are not theirs, or that the team has seen', () => {
    const world = new World();
    const [ticket, victim] = [world.invite(ADMIN), testIdentity()];
    const statement = writeKeyStatement(victim, { team: world.team.id, for: newTicket().id });
    expect(() => world.branch().team.write(ticket, { kind: 'join', name: 'eve', statement })).toThrow(
      refusal('forged_keys'),
    );
    expect(() =>
      world.branch().join(ticket, 'eve', { ...testIdentity(), publicKeys: victim.publicKeys }),
    ).toThrow(refusal('forged_keys'));
    expect(() => world.branch().join(ticket, 'eve', world.alice)).toThrow(
      refusal('invalid_entry', 'seen before'),
    );
  });

  test('a name used again inherits nothing', () => {
    const world = new World();
    const first = world.member('bob', ADMIN);
    world.listing(world.alice, { kind: 'remove', member: first.id });
    const second = world.member('bob', developer());
    expect([first, second].map(({ id }) => world.team.roster.rightsOf(id))).toEqual([null, developer()]);
  });
});

describe('recovery keys and resets', () => {
  test('a recovery key has the rights of its member, and loses them with the member', () => {
    const world = new World();
    const bob = world.member('bob', developer('api/*:write'));
    const recovery = world.recoveryKey(bob);
    world.push(recovery);
    world.listing(world.alice, { kind: 'suspend', member: bob.id });
    expect(() => world.branch().push(recovery)).toThrow(refusal('not_allowed'));
    world.team.write(world.alice, { kind: 'resume', member: bob.id });
    world.push(recovery);
    world.recoveryKey(bob);
    expect(() => world.push(recovery)).toThrow(refusal('not_allowed'));
  });

  test.each(['api/prod', 'fleet'])("a reader's recovery entry cannot pin the head of %s", (chain) => {
    const world = new World();
    const bob = world.member('bob', developer('api/*:read'));
    const statement = writeKeyStatement(testIdentity(), { team: world.team.id, for: bob.id });
    world.branch().team.write(bob, { kind: 'recovery', statement, heads: {} });
    const heads = { [chain]: { number: 9, hash: 'f'.repeat(64) } };
    expect(() => world.team.write(bob, { kind: 'recovery', statement, heads })).toThrow(
      refusal('invalid_entry', 'lists a chain'),
    );
  });

  test('the only admin replaces a lost key by way of the recovery key', () => {
    const world = new World();
    const recovery = world.recoveryKey(world.alice);
    const laptop = world.join(world.reset(world.alice, recovery, true), 'alice');
    expect([world.alice, recovery, laptop].map(({ id }) => world.team.roster.rightsOf(id))).toEqual([
      null,
      ADMIN,
      ADMIN,
    ]);
    expect(world.team.roster.members.size).toBe(1);
  });

  test('a reset ends the recovery key unless it says otherwise, and the ticket of an earlier reset', () => {
    const world = new World();
    const bob = world.member('bob', ADMIN);
    const recovery = world.recoveryKey(bob);
    const [first, second] = [world.reset(bob), world.reset(bob)];
    expect(world.team.roster.rightsOf(recovery.id)).toBeNull();
    expect(() => world.branch().join(first, 'bob')).toThrow(refusal('invalid_entry', 'cancelled'));
    expect(world.team.roster.rightsOf(world.join(second, 'bob').id)).toEqual(ADMIN);
  });
});

describe('rule 7', () => {
  const withdrawals = {
    remove: (world, { id }) => world.listing(world.alice, { kind: 'remove', member: id }),
    suspend: (world, { id }) => world.listing(world.alice, { kind: 'suspend', member: id }),
    access: (world, { id }) =>
      world.listing(world.alice, { kind: 'access', member: id, ...developer('*/*:read') }),
    reset: (world, member) => world.reset(member),
  };

  test.each(Object.entries(withdrawals))('%s cannot take the last admin key', (_, withdraw) => {
    const world = new World();
    withdraw(world, world.member('bob', ADMIN));
    expect(() => withdraw(world, world.alice)).toThrow(refusal('invalid_entry', 'without an active admin'));
  });

  test.each(Object.entries(withdrawals))("%s kills the subject's open tickets", (_, withdraw) => {
    const world = new World();
    const bob = world.member('bob', ADMIN);
    const [invite, ticket] = [world.invite(ADMIN, bob), world.ticket('web', bob)];
    world.branch().join(invite, 'carol');
    world.branch().confirm(ticket);
    withdraw(world, bob);
    expect(() => world.branch().join(invite, 'carol')).toThrow(refusal('invalid_entry', 'cancelled'));
    expect(() => world.confirm(ticket)).toThrow(refusal('invalid_entry', 'not open'));
  });

  test('a ticket stays dead when the right comes back', () => {
    const world = new World();
    const bob = world.member('bob', ADMIN);
    const [invite, ticket] = [world.invite(ADMIN, bob), world.ticket('web', bob)];
    withdrawals.suspend(world, bob);
    world.team.write(world.alice, { kind: 'resume', member: bob.id });
    expect(() => world.branch().join(invite, 'carol')).toThrow(refusal('invalid_entry'));
    expect(() => world.confirm(ticket)).toThrow(refusal('invalid_entry'));
  });
});

test('a withdrawal can list as many sets as a team may have, whatever their names and lengths', () => {
  const world = new World();
  const dev = world.member('dev', developer('*/*:write'));
  const head = { number: 2 ** 31 - 1, hash: 'a'.repeat(64) };
  const nameOf = (index) =>
    `${'x'.repeat(LIMITS.nameLength)}/${String(index).padStart(LIMITS.nameLength, '0')}`;
  const heads = Object.fromEntries(
    Array.from({ length: LIMITS.setsPerTeam }, (_, index) => [nameOf(index), head]),
  );
  const access = Array.from({ length: LIMITS.accessRules }, (_, index) => ({
    pattern: nameOf(index),
    level: 'write',
  }));
  world.team.write(world.alice, {
    kind: 'access',
    member: dev.id,
    role: 'developer',
    access,
    heads: { ...heads, fleet: head },
  });
  expect(world.team.floorsAfter(nameOf(0), 0)).toEqual([head]);
});
