import { hasCode, isSetChain } from '@sealpost/protocol';
import {
  followAsMember,
  machinesIn,
  mayRead,
  NOTHING_KEPT,
  recallEntry,
  type Scope,
  type TeamView,
} from '@sealpost/trust';
import { findMemberIdentity } from './identity/member-identity.ts';
import type { Home } from '../store/home.ts';
import { MEMBER_MEMORY_FILE } from '../store/memory-files.ts';

/** The chains of `scope` as they were last verified here. It needs no server and no unlocked key. */
export function rememberedView(home: Home, scope: Scope): TeamView | undefined {
  const [identity, memory] = [findMemberIdentity(home), home.read(MEMBER_MEMORY_FILE)];
  try {
    return identity && memory && followAsMember(identity.anchor, identity.fingerprint, memory, {}, scope);
  } catch (error) {
    // The team chain has since listed more of one of them than was ever fetched here.
    if (hasCode(error, 'rollback')) return undefined;
    throw error;
  }
}

/** The names that this computer has met, each chain as far as it was last followed. */
export function rememberedNames(home: Home, kind: 'sets' | 'machines'): string[] {
  const chains = home.read(MEMBER_MEMORY_FILE)?.chains ?? {};
  if (kind === 'machines') {
    const machines = [...machinesIn(chains.fleet ?? NOTHING_KEPT).values()];
    return machines.filter(({ end }) => end !== 'delete').map(({ name }) => name);
  }
  const rights = rememberedView(home, [])?.rights ?? null;
  return Object.entries(chains)
    .filter(([name]) => isSetChain(name) && mayRead(rights, name))
    .filter(
      ([, { head, textsAfter }]) => recallEntry(textsAfter(head.number - 1)[0] ?? '').body.kind !== 'delete',
    )
    .map(([name]) => name)
    .sort();
}
