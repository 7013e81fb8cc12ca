import { expect, test, vi } from 'vitest';
import { refusal } from '../../trust/test/world.ts';
import { acceptRestore } from '../src/index.ts';
import { publish } from '../src/member/secrets/writing/publishing.ts';
import { RefusedError, UnreachableError } from '../src/transport/errors.ts';
import { documentOf, SET, teamInMemory, valuesIn } from './team-in-memory.ts';

vi.mock('../src/transport/backoff.ts', () => ({ backOff: async () => undefined }));

const add = (session, name) =>
  publish(session, SET, (current) => ({ variables: [...(current?.variables ?? []), { name, value: 'x' }] }));
const appendsIn = ({ calls }) => calls.filter((path) => path === '/v1/entries').length;

test('a write that loses a race is made again on what won', async () => {
  const { alice, bob, server } = teamInMemory();
  server.beforeAppend = () => ((server.beforeAppend = undefined), add(bob, 'BOB'));
  expect((await add(alice, 'ALICE')).version).toBe(2);
  expect(await valuesIn(bob)).toEqual({ BOB: 'x', ALICE: 'x' });
});

test('newer values for a restore never replace what someone pushed during the question', async () => {
  const { alice, bob, server } = teamInMemory();
  await add(alice, 'OLD');
  const newer = [{ set: SET, file: documentOf({ MINE: 'x' }), merge: true }];
  const accept = (approve) => acceptRestore(alice, { force: true, approve, newer });
  await expect(accept(() => add(bob, 'ROTATED'))).rejects.toEqual(refusal('edit_conflict'));
  expect([appendsIn(server), await valuesIn(bob)]).toEqual([2, { OLD: 'x', ROTATED: 'x' }]);
});

test.each([
  ['that is always stale ends', new RefusedError('stale_head', 'too late'), 40],
  ['that is refused is not repeated', new RefusedError('limit_reached', 'no'), 1],
  ['that may have arrived is not repeated', new UnreachableError('http://localhost', 'ECONNRESET'), 1],
])('a write %s, and is not remembered', async (_, error, attempts) => {
  const { alice, server } = teamInMemory();
  server.beforeAppend = () => Promise.reject(error);
  await expect(add(alice, 'A')).rejects.toEqual(refusal(error.code));
  expect([appendsIn(server), alice.recall().chains]).toEqual([attempts, {}]);
});
