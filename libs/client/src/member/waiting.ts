import { setTimeout as sleep } from 'node:timers/promises';
import type { Scope, TeamView } from '@sealpost/trust';
import { UnreachableError } from '../transport/errors.ts';
import type { MemberSession } from './session.ts';

const EAGER_MS = 5 * 60_000;
const LONGEST_OUTAGE_MS = 5 * 60_000;

/** Asks until `check` gives an answer: twice a second while someone is likely watching, then every few seconds. */
export async function pollUntil<T>(
  session: MemberSession,
  scope: Scope,
  check: (view: TeamView) => T | undefined | Promise<T | undefined>,
): Promise<T> {
  const start = Date.now();
  for (let lastAnswer = start; ; await sleep(Date.now() - start < EAGER_MS ? 500 : 3000)) {
    try {
      const result = await check(await session.catchUp(scope));
      if (result !== undefined) return result;
      lastAnswer = Date.now();
    } catch (error) {
      if (!(error instanceof UnreachableError) || Date.now() - lastAnswer > LONGEST_OUTAGE_MS) throw error;
    }
  }
}
