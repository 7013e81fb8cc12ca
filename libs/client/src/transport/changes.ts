import { AGENT_PATHS, HOLD_MS, is } from '@sealpost/protocol';
import type { OpenedSet } from '../secret-source.ts';
import type { SignedClient } from './signed-client.ts';

const isReply = is.having({ changed: is.boolean });
const PATIENCE = { retryMs: 0, timeoutMs: HOLD_MS + 15_000 };

/** With `hold`, the server answers when something changes, or after a while. */
export async function askForChanges(
  client: SignedClient,
  known: readonly OpenedSet[],
  hold: boolean,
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
  return (await client.call(call)).changed;
}
