import { hasCode } from '@sealpost/protocol';
import { NEW_MEMBER_MEMORY } from '../../store/memory-files.ts';
import { liveSetNames } from '../lookup.ts';
import { openVersion } from '../secrets/reading/reading.ts';
import type { MemberSession } from '../session.ts';

export interface Verified {
  entries: number;
  chains: number;
  sets: { set: string; version: number; opened: boolean }[];
}

/** Fetches every chain from its start, checks every signature again, holds it against what is remembered, and opens each set. */
export async function verifyEverything(session: MemberSession): Promise<Verified> {
  const known = await session.catchUp();
  const afresh = await session.follow(NEW_MEMBER_MEMORY);
  const chains = [afresh.team, afresh.fleet, ...known.setNames().map((name) => afresh.set(name))];
  const heads = known.heads();
  for (const chain of chains) chain.checkReaches(heads[chain.name] ?? chain.head);
  const sets: Verified['sets'] = [];
  for (const set of liveSetNames(known)) {
    const opened = await openVersion(session, known, set).catch((error: unknown) => {
      if (!hasCode(error, 'key_pending')) throw error;
    });
    sets.push({ set, version: known.set(set).versionNumber, opened: !!opened });
  }
  return { entries: chains.reduce((sum, chain) => sum + chain.head.number, 0), chains: chains.length, sets };
}
