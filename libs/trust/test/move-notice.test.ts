import { signText, unverifiedPayload } from '@sealpost/crypto';
import { expect, test } from 'vitest';
import { testIdentity } from '../../crypto/test/identities.ts';
import { verifyMoveNotice, writeMoveNotice } from '../src/move-notice.ts';
import { ADMIN, developer, refusal, World } from './world.ts';

const MINUTE = 60_000;
const [from, to] = [
  { url: 'https://old.example.com', pin: null },
  { url: 'https://new.example.com:8420', pin: 'a'.repeat(64) },
];

function noticeBy(author, { team }, changes = {}) {
  const time = Date.now();
  return writeMoveNotice(author, {
    team: team.id,
    from,
    to,
    teamHead: team.head,
    time,
    expires: time + 60 * MINUTE,
    ...changes,
  });
}

test("an admin's notice holds as the chain grows, until they are no longer an admin", () => {
  const world = new World();
  const bob = world.member('bob', ADMIN);
  const notice = noticeBy(bob, world);
  const carol = world.member('carol', developer('*/*:write'));
  expect(verifyMoveNotice(notice, world.team, [])).toMatchObject({ from, to });
  expect(() =>
    verifyMoveNotice(notice, world.team, [
      { key: bob.id, subject: { kind: 'member', rights: null, lost: 'rights' } },
    ]),
  ).toThrow(refusal('bad_notice', 'not an admin'));
  expect(() => verifyMoveNotice(noticeBy(carol, world), world.team, [])).toThrow(
    refusal('bad_notice', 'not an admin'),
  );
  world.listing(world.alice, { kind: 'remove', member: bob.id });
  expect(() => verifyMoveNotice(notice, world.team, [])).toThrow(refusal('bad_notice', 'not an admin'));
});

test('a notice that is altered, out of date or from another history is refused', () => {
  const world = new World();
  const fork = world.branch();
  for (const one of [world, fork]) one.invite(ADMIN);
  const { alice, team } = world;
  const [good, now] = [noticeBy(alice, world), Date.now()];
  expect(verifyMoveNotice(good, team, []).to).toEqual(to);
  for (const [text, fault] of [
    [good.replace('new.example', 'bad.example'), 'not signed'],
    [signText(alice, 'entry', unverifiedPayload(good)), 'not signed'],
    [noticeBy(testIdentity(), world), 'not signed'],
    [signText(alice, 'move', `${unverifiedPayload(good)} `), 'malformed'],
    [noticeBy(alice, world, { to: { url: 'file:///etc', pin: null } }), 'malformed'],
    ['x', 'malformed'],
    [noticeBy(alice, world, { team: 'b'.repeat(64) }), 'another team'],
    [noticeBy(alice, fork), 'history'],
    [noticeBy(alice, world, { teamHead: { ...team.head, number: 9 } }), 'history'],
    [noticeBy(alice, world, { time: now + 10 * MINUTE }), 'future'],
    [noticeBy(alice, world, { expires: now - 1 }), 'expired'],
    [noticeBy(alice, world, { expires: now + 91 * 24 * 60 * MINUTE }), 'too long'],
  ])
    expect(() => verifyMoveNotice(text, team, []), fault).toThrow(refusal('bad_notice', fault));
});
