import { AGENT_PATHS, HOLD_MS, is } from '@sealpost/protocol';
import type { OpenedSet } from '../secret-source.ts';
import type { Locator } from './locator.ts';
import type { SignedClient } from './signed-client.ts';

const isReply = is.having({ changed: is.boolean, move: is.optional(is.string) });
const PATIENCE = { retryMs: 0, timeoutMs: HOLD_MS + 15_000 };

/** With `hold`, the server answers when something changes, or after a while. */
export async function askForChanges(
  client: SignedClient,
  known: readonly OpenedSet[],
  hold: boolean,
  locator?: Locator,
): Promise<boolean> {
  const body = {
    sets: Object.fromEntries(known.map(({ set, ciphertextHash }) => [set, ciphertextHash])),
    hold,
  };
  const call = {
    method: 'POST',
    path: AGENT_PATHS.changes,
    body,
    isReply,
    patience: PATIENCE,
    silenceMs: PATIENCE.timeoutMs,
  };
  const { changed, move } = await client.call(call);
  if (changed || !locator) return changed;
  // A new notice is judged by the team chain, which the fetch that follows brings up to date.
  return locator.isNews(move) || locator.tryAnnounced(false);
}
