import { followAsMember, type TeamView } from '@sealpost/trust';
import { findMemberIdentity } from '../keys/member-identity.ts';
import type { Home } from '../store/home.ts';
import { MEMBER_MEMORY_FILE } from '../store/memory-files.ts';

/** The chains as they were last verified here. It needs no server and no unlocked key. */
export function rememberedView(home: Home): TeamView | undefined {
  const [identity, memory] = [findMemberIdentity(home), home.read(MEMBER_MEMORY_FILE)];
  return identity && memory && followAsMember(identity.anchor, identity.fingerprint, memory, {});
}
