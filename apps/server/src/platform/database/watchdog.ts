import type { Log } from '../log.ts';
import { Outage } from '../outage.ts';
import type { Connection, Wait } from './connection.ts';
import { postgresOutage } from './faults.ts';
import { endDeadBlockers, endSessions, findAtWork } from './sessions.ts';

/** A request's connection is one of many, and someone waits for it. A task, such as a restore, has its own. */
type Use = 'request' | 'task';

// These count ticks, not time, so that a pause of this process is not blamed on Postgres.
const TICK_MS = 1000;
const ASK_AFTER = 2;
const DROP_AFTER = 6;
const LONGEST_BRIEF = 11;
/** Less than lies between asking and dropping. */
const ASKING_MS = 3500;
/** A large statement makes no sound while it travels. */
const BYTES_PER_TICK = 128 * 1024;
const MOST_TRAVEL = { request: 5, task: Infinity };

interface Watched {
  use: Use;
  wait?: Wait | undefined;
  waited: number;
  bytesRead: number;
  /** Ticks since the last sign of life. */
  silent: number;
}

/**
 * Tells slow work from a dead connection, which no timeout can. When a statement gets no answer, it asks Postgres
 * on a new connection whether it is at work on it. If not, it drops the connection and ends its session, locks and all.
 */
export class Watchdog {
  private readonly watched = new Map<Connection, Watched>();
  private readonly abandoned = new Set<string>();
  private readonly timer = setInterval(() => this.tick(), TICK_MS).unref();
  private asking = false;
  private renewing: string | undefined;

  constructor(
    private readonly connect: (ms: number) => Promise<Connection>,
    private readonly log: Pick<Log, 'warn'>,
  ) {}

  watch(connection: Connection, use: Use): void {
    this.watched.set(connection, { use, waited: 0, bytesRead: 0, silent: 0 });
    connection.once('end', () => this.watched.delete(connection));
  }

  /** Has idle connections replaced, as after a failover, when only new ones lead to the primary. */
  renew(cause = 'EPIPE'): void {
    this.renewing = cause;
  }

  stop(): void {
    clearInterval(this.timer);
  }

  private tick(): void {
    for (const [connection, state] of this.watched) this.examine(connection, state);
    if (this.renewing) {
      for (const [connection, { use }] of this.watched) {
        if (use === 'request' && !connection.wait && !connection.inTransaction)
          this.abandon(connection, postgresOutage(this.renewing));
      }
    }
    this.renewing = undefined;
    const suspect = [...this.watched.values()].some(({ silent }) => silent >= ASK_AFTER);
    if (this.asking || !(suspect || this.abandoned.size > 0)) return;
    this.asking = true;
    void this.ask().finally(() => (this.asking = false));
  }

  private examine(connection: Connection, state: Watched): void {
    const { wait, socket } = connection;
    const stillWaits = wait !== undefined && wait === state.wait;
    const heard = socket.bytesRead !== state.bytesRead;
    state.waited = stillWaits ? state.waited + 1 : 0;
    state.silent = stillWaits && !heard ? state.silent + 1 : 0;
    [state.wait, state.bytesRead] = [wait, socket.bytesRead];
    if (!wait) {
      // An empty statement shows others that this transaction lives, and shows us if it does not.
      if (connection.inTransaction && !heard) connection.query(';').catch(() => undefined);
      return;
    }
    const travel = Math.floor((socket.bytesWritten - wait.sentBefore) / BYTES_PER_TICK);
    if (state.silent >= DROP_AFTER + Math.min(travel, MOST_TRAVEL[state.use])) {
      this.log.warn('a connection to Postgres has gone silent; replacing it');
      this.abandon(connection, postgresOutage('ETIMEDOUT'));
      // What silenced one has most likely silenced the idle ones, and each would cost the same wait.
      this.renew();
    } else if (wait.brief && state.waited >= LONGEST_BRIEF) this.abandon(connection, postgresOutage('slow'));
  }

  private abandon(connection: Connection, outage: Outage): void {
    this.watched.delete(connection);
    // Only one that got as far as a session can have left anything in Postgres.
    if (connection.processID) this.abandoned.add(connection.label);
    connection.drop(outage);
  }

  private async ask(): Promise<void> {
    let asker: Connection | undefined;
    let giveUp: NodeJS.Timeout | undefined;
    try {
      asker = await this.connect(ASKING_MS);
      giveUp = setTimeout(() => asker?.drop(postgresOutage('queued')), ASKING_MS);
      const isAtWork = await findAtWork(asker);
      for (const [{ label }, state] of this.watched) if (isAtWork(label)) state.silent = 0;
      const labels = [...this.abandoned];
      for (const label of labels) this.abandoned.delete(label);
      if (labels.length > 0) await endSessions(asker, labels);
      await endDeadBlockers(asker);
    } catch (error) {
      // With no connection to spare there is no telling, and a task may be what uses the last one.
      if (error instanceof Outage && ['53300', 'queued'].includes(error.reason))
        for (const state of this.watched.values()) if (state.use === 'task') state.silent = 0;
    } finally {
      clearTimeout(giveUp);
      void asker?.end();
    }
  }
}
