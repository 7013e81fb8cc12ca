// The vectors are frozen: they tell other implementations what to refuse, and with which error.
import { decodeJoinToken, loadIdentity } from '@sealpost/crypto';
import { followAsMachine, followAsMember } from '@sealpost/trust';
import { expect, test, vi } from 'vitest';
import refusals from '../../trust/test/vectors/format-1-refusals.json' with { type: 'json' };
import vectors from '../../trust/test/vectors/format-1.json' with { type: 'json' };
import { openAsMachine } from '../src/sealed/opening.ts';
import { NEW_MACHINE_MEMORY, NEW_MEMBER_MEMORY } from '../src/store/memory-files.ts';

const { pinned, member, set } = refusals;

// No entry counts as later than its arrival, so the clock must be past them all.
vi.setSystemTime('2027-01-01');

function chainsWith(served) {
  return Object.fromEntries(
    Object.entries(refusals.chains).map(([name, entries]) => {
      const { from = entries.length + 1, entries: instead = [] } = served[name] ?? {};
      return [name, { from: 1, entries: [...entries.slice(0, from - 1), ...instead] }];
    }),
  );
}

const FOLLOW = {
  member(chains, memory = NEW_MEMBER_MEMORY) {
    const view = followAsMember(pinned, member, memory, chains);
    view.undisputedSet(set);
    return view.toMemory();
  },
  agent: ({ team, [set]: history }, memory = NEW_MACHINE_MEMORY) =>
    followAsMachine(pinned, memory, team, [{ set, head: history.entries.at(-1), history }]).memory,
};

function errorOf(attempt) {
  try {
    attempt();
    return null;
  } catch (error) {
    return error.code;
  }
}

test.each(refusals.histories)('$what: $error', ({ error, by, remembers, served }) => {
  for (const follow of by.map((client) => FOLLOW[client])) {
    const memory = follow(chainsWith({}));
    expect(errorOf(() => follow(chainsWith(served), remembers ? memory : undefined))).toBe(error);
  }
});

test.each(refusals.versions)('$what: $error', ({ error, content, ciphertext, wrap }) => {
  const version = { team: pinned.team, set, version: 1, content };
  expect(errorOf(() => openAsMachine(loadIdentity(vectors.machine.keys), version, ciphertext, wrap))).toBe(
    error,
  );
});

test.each(refusals.tokens)('$what: $error', ({ error, text }) => {
  expect(errorOf(() => decodeJoinToken('spm_', text))).toBe(error);
});
