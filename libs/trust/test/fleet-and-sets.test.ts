import { newTicket } from '@sealpost/crypto';
import { EMPTY_HEAD } from '@sealpost/protocol';
import { describe, expect, test } from 'vitest';
import { testIdentity } from '../../crypto/test/identities.ts';
import { admit, recipientsOf, writeEnrolment } from '../src/index.ts';
import { developer, refusal, someContent, World } from './world.ts';

const names = (set) => recipientsOf(set).map(({ name }) => name);

describe('the fleet', () => {
  test('creating takes write access; ending takes an admin or the creator', () => {
    const world = new World();
    const [writer, other] = ['writer', 'other'].map((name) => world.member(name, developer('api/dev:write')));
    const reader = world.member('reader', developer('*/*:read'));
    const revoke = { kind: 'revoke', machine: world.machine('web', writer).machine };
    expect(() => world.branch().ticket('db', reader)).toThrow(refusal('not_allowed'));
    world.branch().fleet.write(writer, revoke);
    world.branch().fleet.write(world.alice, revoke);
    world.machine('own', other);
    expect(() => world.fleet.write(other, revoke)).toThrow(refusal('not_allowed'));
  });

  test('a confirm carries keys that its ticket signed, and there is one per ticket', () => {
    const world = new World();
    const ticket = world.ticket('web');
    const enrolment = writeEnrolment(testIdentity(), { ...newTicket(), id: ticket.id }, world.team.id);
    expect(() =>
      world.branch().fleet.write(world.alice, { kind: 'confirm', machine: ticket.id, enrolment }),
    ).toThrow(refusal('forged_keys'));
    world.confirm(ticket);
    expect(() => world.confirm(ticket)).toThrow(refusal('invalid_entry', 'not open'));
  });

  test('a name is free again after a revoke, and inherits no grant', () => {
    const world = new World();
    const first = world.machine('web');
    world.push();
    world.set().write(world.alice, { kind: 'grant', machines: [first.id] });
    expect(names(world.set())).toEqual(['alice', 'web']);
    expect(() => world.branch().ticket('WEB')).toThrow(refusal('invalid_entry', 'takes the name'));
    world.fleet.write(world.alice, { kind: 'revoke', machine: first.machine });
    world.machine('web');
    expect(names(world.set())).toEqual(['alice']);
  });
});

describe('a set', () => {
  test('is written by its writers alone, and wrapped for its readers alone', () => {
    const world = new World();
    const [writer, reader] = [
      world.member('writer', developer('api/*:write')),
      world.member('reader', developer('api/prod:read')),
    ];
    world.member('outsider', developer('web/*:write'));
    world.push(writer);
    expect(names(world.set())).toEqual(['alice', 'writer', 'reader']);
    expect(() => world.branch().push(reader)).toThrow(refusal('not_allowed'));
    expect(() => world.push(writer, 'web/prod')).toThrow(refusal('not_allowed'));
  });

  test('is granted only to confirmed machines that are not revoked', () => {
    const world = new World();
    const [web, gone] = [world.machine('web'), world.machine('gone')];
    world.fleet.write(world.alice, { kind: 'delete', machine: gone.machine });
    world.push();
    const grant = ({ id }) =>
      world
        .branch()
        .set()
        .write(world.alice, { kind: 'grant', machines: [id] });
    grant(web);
    for (const key of [gone, testIdentity()])
      expect(() => grant(key)).toThrow(refusal('invalid_entry', 'not a confirmed machine'));
  });

  test('rule 2: citations are real, and never go backwards', () => {
    const world = new World();
    const early = world.team.head;
    world.member('bob', developer());
    world.machine('web');
    world.push();
    const append = (fields) =>
      world
        .branch()
        .set()
        .append(world.forge(world.alice, world.set(), { version: 2, ...fields }));
    append({});
    expect(() => append({ teamHead: early })).toThrow(refusal('backdated_entry'));
    expect(() => append({ fleetHead: EMPTY_HEAD })).toThrow(refusal('backdated_entry'));
    expect(() => append({ teamHead: { ...world.team.head, hash: 'f'.repeat(64) } })).toThrow(
      refusal('bad_citation'),
    );
    expect(() => append({ fleetHead: { ...world.fleet.head, number: 9 } })).toThrow(refusal('bad_citation'));
    expect(() => append({ chain: 'api/dev' })).toThrow(refusal('wrong_chain'));
    expect(() => append({ team: 'f'.repeat(64) })).toThrow(refusal('wrong_team'));
  });

  test('rule 5: every entry restates the current version, and versions count up by one', () => {
    const world = new World();
    const web = world.machine('web');
    world.push();
    const grant = { kind: 'grant', link: undefined, machines: [web.id] };
    const append = (fields) =>
      world
        .branch()
        .set()
        .append(world.forge(world.alice, world.set(), fields));
    append(grant);
    expect(() => append({ ...grant, content: someContent() })).toThrow(refusal('invalid_entry', 'misstates'));
    expect(() => append({ ...grant, version: 2 })).toThrow(refusal('invalid_entry', 'misstates'));
    expect(() => append({ version: 3 })).toThrow(refusal('invalid_entry', 'not the next version'));
  });

  test('rule 6: deleting ends the grants and the history, and the chain goes on', () => {
    const world = new World();
    const [set, web] = [world.set(), world.machine('web')];
    const linked = { kind: 'version', content: someContent(), link: { version: 1, sealed: 'A'.repeat(80) } };
    world.push();
    set.write(world.alice, linked);
    set.write(world.alice, { kind: 'grant', machines: [web.id] });
    set.write(world.alice, { kind: 'prune', keepFrom: 2 });
    expect([set.keptFrom, set.versions.size]).toEqual([2, 2]);
    expect(() => set.copy().write(world.alice, { kind: 'prune', keepFrom: 3 })).toThrow(
      refusal('invalid_entry'),
    );
    set.write(world.alice, { kind: 'delete' });
    expect(() => set.copy().write(world.alice, linked)).toThrow(
      refusal('invalid_entry', 'links to no version'),
    );
    world.push();
    expect([set.current.version, set.head.number, names(set)]).toEqual([3, 6, ['alice']]);
  });
});

describe('rule 4', () => {
  const admitTo = (world, chain, entry) => admit(world.team, chain, entry, world.heads);

  test('an entry is stale once a head that it cites has moved', () => {
    const world = new World();
    const entry = world.branch().push();
    const unchanged = world.branch();
    admitTo(unchanged, unchanged.set(), entry);
    world.machine('web');
    expect(() => admitTo(world, world.set(), entry)).toThrow(refusal('stale_head'));
  });

  test.each(['api/prod', 'api/new'])('a removal is stale once its subject has pushed to %s', (name) => {
    const world = new World();
    const bob = world.member('bob', developer('api/*:write'));
    world.push(bob);
    const removal = world.branch().listing(world.alice, { kind: 'remove', member: bob.id });
    const unconcerned = world.branch();
    unconcerned.push(world.alice, 'web/prod');
    admitTo(unconcerned, unconcerned.team, removal);
    world.push(bob, name);
    expect(() => admitTo(world, world.team, removal)).toThrow(refusal('stale_head'));
  });
});
