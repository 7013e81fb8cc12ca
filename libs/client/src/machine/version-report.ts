import { AGENT_PATHS, is } from '@sealpost/protocol';
import { UnavailableError } from '../transport/errors.ts';
import type { SignedClient } from '../transport/signed-client.ts';
import type { MachineCredentials } from './credentials.ts';

/** A server may be restored more than once in a watcher's life. */
const REPEAT_MS = 60_000;

/** Tells a restored server which versions this machine has seen, so that its admin can learn what the backup lacks. */
export class VersionReport {
  private sentAt = -Infinity;

  constructor(
    private readonly client: SignedClient,
    private readonly credentials: MachineCredentials,
  ) {}

  /** It never fails: the outage is what the caller must hear of. */
  async sendIfAwaited(error: unknown): Promise<void> {
    const isAwaited = error instanceof UnavailableError && error.because === 'restore_awaited';
    if (!isAwaited || performance.now() - this.sentAt < REPEAT_MS) return;
    this.sentAt = performance.now();
    try {
      const seen = Object.entries(this.credentials.recall().sets);
      if (seen.length === 0) return;
      await this.client.call({
        method: 'POST',
        path: AGENT_PATHS.versions,
        body: { sets: Object.fromEntries(seen.map(([set, { version }]) => [set, version])) },
        isReply: is.isObject,
        patience: { retryMs: 0, timeoutMs: 2000 },
      });
    } catch {
      // The backup may be older than this machine.
    }
  }
}
