import { Inject, Injectable } from '@nestjs/common';
import { Chains, type Snapshot } from '../chains/index.ts';
import { Database } from '../platform/database/database.ts';
import { Refusal } from '../platform/http/refusal.ts';
import { isRestorePending } from './pending.ts';

/** The step that an admin has yet to take before the server can deliver. */
export type AwaitedStep = 'init' | 'accept-restore';

/** Its status is 503, which every release takes for an outage: apps go on, and offline copies stay. */
export function outageUntil(step: AwaitedStep): Refusal {
  return step === 'init'
    ? new Refusal('no_team', 'the server has no team')
    : new Refusal('restore_awaited', 'the server was restored from a backup, and waits for an admin');
}

/** Tells whether the server waits for an admin, at no cost to the deliveries of one that does not. */
@Injectable()
export class Standstill {
  /** On a running server a restore becomes pending only along with new entries, and so in a new snapshot. */
  private readonly verdicts = new WeakMap<Snapshot, Promise<boolean>>();

  constructor(
    @Inject(Database) private readonly database: Database,
    @Inject(Chains) private readonly chains: Chains,
  ) {}

  async awaitedStep(snapshot: Snapshot): Promise<AwaitedStep | undefined> {
    if (!snapshot.isFounded) return 'init';
    let verdict = this.verdicts.get(snapshot);
    if (!verdict) {
      verdict = this.isPendingAt(snapshot);
      this.verdicts.set(snapshot, verdict);
      const forget = (): unknown => this.verdicts.delete(snapshot);
      verdict.then((isPending) => isPending && forget(), forget);
    }
    return (await verdict) ? 'accept-restore' : undefined;
  }

  private async isPendingAt(snapshot: Snapshot): Promise<boolean> {
    if (await isRestorePending(this.database.prisma)) return true;
    // It may have been accepted since the snapshot was taken, whose values are then still the old ones.
    return (await this.chains.current()).team.restores.length > snapshot.team.restores.length;
  }
}
