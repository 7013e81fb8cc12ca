import { systemCode } from '@sealpost/protocol';
import type { Log } from '../platform/log.ts';
import { Outage } from '../platform/outage.ts';

/** Anyone may ask, and a rehearsal writes. So after this many in a row there is one a second, and its verdict is reused. */
const BURST = 5;
const PAUSE_MS = 1000;
/** Probes commonly give up after 5 seconds, and would then not learn the cause. */
const PATIENCE_MS = 4000;

/** By the name of the service that each tries. */
type Rehearsals = Record<string, () => Promise<unknown>>;

/** Finds out whether a delivery could succeed, by doing what one does. */
export class Readiness {
  private credit = BURST;
  private creditedAt: number;
  private verdict: Promise<Outage | undefined> = Promise.resolve(undefined);
  private readonly underWay = new Map<string, Promise<Outage | undefined>>();
  private judging = false;
  private loggedCause: string | undefined;

  constructor(
    private readonly rehearsals: Rehearsals,
    private readonly log: Pick<Log, 'info' | 'error'>,
    private readonly now = (): number => performance.now(),
  ) {
    this.creditedAt = now();
  }

  /** What stands in the way, if anything does. */
  obstacle(): Promise<Outage | undefined> {
    const now = this.now();
    this.credit = Math.min(BURST, this.credit + (now - this.creditedAt) / PAUSE_MS);
    this.creditedAt = now;
    if (!this.judging && this.credit >= 1) {
      this.credit--;
      this.judging = true;
      this.verdict = this.judge().finally(() => (this.judging = false));
    }
    return this.verdict;
  }

  private async judge(): Promise<Outage | undefined> {
    const outcomes = Object.entries(this.rehearsals).map(async ([service, rehearse]) => {
      const outage = await this.attempt(service, rehearse);
      return outage && { outage, cause: `${service} ${outage.reason}` };
    });
    const { outage, cause } = (await Promise.all(outcomes)).find(Boolean) ?? {};
    if (cause !== this.loggedCause) {
      if (outage) this.log.error({ code: outage.reason, hint: outage.hint }, `not ready: ${outage.message}`);
      else this.log.info('ready again');
    }
    this.loggedCause = cause;
    return outage;
  }

  /** A rehearsal that hangs is waited for again, so that they cannot pile up and take every connection. */
  private attempt(service: string, rehearse: () => Promise<unknown>): Promise<Outage | undefined> {
    const outcome =
      this.underWay.get(service) ??
      rehearse()
        .then(
          () => undefined,
          (error: unknown) =>
            error instanceof Outage
              ? error
              : new Outage(
                  `${service} refuses what a delivery needs`,
                  `see the log of ${service}`,
                  systemCode(error),
                ),
        )
        .finally(() => this.underWay.delete(service));
    this.underWay.set(service, outcome);
    return new Promise((resolve) => {
      const late = new Outage(`${service} does not answer`, `check that ${service} runs`, 'ETIMEDOUT');
      const timer = setTimeout(resolve, PATIENCE_MS, late);
      void outcome.then(resolve).finally(() => clearTimeout(timer));
    });
  }
}
