import type { Socket } from 'node:net';
import { systemCode } from '@sealpost/protocol';
import pg from 'pg';
import type { Outage } from '../outage.ts';
import { knownOutage, postgresOutage, READ_ONLY } from './faults.ts';

export interface Statement extends pg.QueryConfig {
  /** Others queue behind it, so it is given up after some seconds even if Postgres is still at work on it. */
  brief?: boolean;
}

export interface ConnectionSettings {
  /** Each of its statements begins with this, as a comment. */
  label: string;
  /** The schema to use, unless the user's own search_path begins with it. */
  searchPath: string | undefined;
  pooled: boolean;
  mustWrite: boolean;
  onReadOnly(): void;
}

/** The statement that awaits its answer. */
export interface Wait {
  brief: boolean;
  sentBefore: number;
}

const GOODBYE_MS = 1000;
const GREETING = `SELECT pg_backend_pid() AS pid, current_setting('transaction_read_only') = 'on' AS "readOnly"`;

/**
 * A connection whose failures are Outages, and which works the same through a pooler. There each transaction
 * may get another session, so nothing may be left in one: no prepared statement, setting or lock.
 */
export class Connection extends pg.Client {
  declare readonly processID: number;
  readonly label: string;
  pooled = false;
  inTransaction = false;
  wait: Wait | undefined;
  private unanswered = 0;
  private failure: Outage | undefined;

  constructor(
    private readonly login: pg.ClientConfig,
    private readonly settings: ConnectionSettings,
  ) {
    super({ ...login, connectionTimeoutMillis: 0, keepAlive: true });
    this.label = settings.label;
    // A connection that dies must fail its statements, not the process.
    this.on('error', (error) => (this.failure ??= knownOutage(systemCode(error)) ?? postgresOutage('EPIPE')));
  }

  get socket(): Socket {
    return this.connection.stream as Socket;
  }

  /** The callback is for the pool. */
  override connect(callback?: unknown): Promise<this> {
    const opening = this.open().then(() => this);
    const done = callback as ((error?: unknown) => void) | undefined;
    if (done) opening.then(() => done(), done);
    return opening;
  }

  override query<Row extends pg.QueryResultRow>(
    statement: string | Statement,
    values?: unknown[],
  ): Promise<pg.QueryResult<Row>>;
  /** The driver's other forms, with callbacks and streams, are not supported. */
  override query(...unsupported: unknown[]): never;
  override query(statement: unknown, values?: unknown): Promise<unknown> {
    const config = (typeof statement === 'string' ? { text: statement } : statement) as Statement;
    return this.run(values ? { ...config, values: values as unknown[] } : config) as Promise<never>;
  }

  /** Does not wait for ever on a peer that is silent. */
  override async end(callback?: unknown): Promise<void> {
    const cut = setTimeout(() => this.socket.destroy(), GOODBYE_MS);
    this.failure ??= postgresOutage('EPIPE');
    await super.end();
    clearTimeout(cut);
    (callback as (() => void) | undefined)?.();
  }

  /** Fails what waits on it, and takes it out of its pool. */
  drop(outage: Outage): void {
    this.failure ??= outage;
    this.emit('error', outage);
    void this.end();
    this.socket.destroy();
  }

  private async open(): Promise<void> {
    const { searchPath, pooled, mustWrite } = this.settings;
    let cause = 'ETIMEDOUT';
    const giveUp = setTimeout(() => this.drop(postgresOutage(cause)), this.login.connectionTimeoutMillis);
    try {
      await this.logIn();
      // A pooler lets everyone log in, and then has them wait for a session.
      cause = 'queued';
      const [session] = (await this.send<{ pid: number; readOnly: boolean }>({ text: GREETING })).rows;
      if (mustWrite && session?.readOnly) throw postgresOutage(READ_ONLY);
      // A pooler makes up the process id that it announces.
      this.pooled = pooled || session?.pid !== this.processID;
      if (searchPath && !this.pooled)
        await this.send({ text: `SET search_path TO ${pg.escapeIdentifier(searchPath)}` });
    } catch (error) {
      void this.end();
      throw error;
    } finally {
      clearTimeout(giveUp);
    }
  }

  /** Several of the driver's errors have no code, so the cause is read from what Postgres sent. */
  private logIn(): Promise<void> {
    return new Promise((resolve, reject) => {
      let cause = 'EPIPE';
      this.once('end', () => reject(this.failure ?? postgresOutage(cause)));
      super.connect((error?: Error | null) => {
        if (!error) return resolve();
        const code = systemCode(error);
        reject(this.failure ?? postgresOutage(code === 'unknown' ? cause : code));
      });
      this.connection.prependOnceListener('authenticationSASL', () => {
        if (!this.password) cause = 'no_password';
      });
      if (!this.login.ssl) return;
      this.socket.prependOnceListener('data', (answer: Buffer) => {
        if (answer.toString() === 'N') cause = 'no_tls';
      });
    });
  }

  private run(statement: Statement): Promise<pg.QueryResult> {
    const { searchPath } = this.settings;
    const wasInTransaction = this.inTransaction;
    const begins = statement.text.startsWith('BEGIN');
    if (begins) this.inTransaction = true;
    else if (statement.text === 'COMMIT' || statement.text === 'ROLLBACK') this.inTransaction = false;
    if (!this.pooled) return this.send(statement);
    const unnamed = { ...statement, name: '' };
    if (!searchPath || wasInTransaction) return this.send(unnamed);
    if (!begins) return this.inOwnTransaction(unnamed);
    const text = `${statement.text}; SET LOCAL search_path TO ${pg.escapeIdentifier(searchPath)}`;
    return this.send({ ...unnamed, text });
  }

  private async inOwnTransaction(statement: Statement): Promise<pg.QueryResult> {
    const { brief = false } = statement;
    try {
      await this.run({ text: 'BEGIN', brief });
      return await this.send(statement);
    } finally {
      // After a failure, this rolls back.
      await this.run({ text: 'COMMIT', brief });
    }
  }

  private async send<Row extends pg.QueryResultRow>(statement: Statement): Promise<pg.QueryResult<Row>> {
    if (this.failure) throw this.failure;
    if (this.unanswered++ === 0)
      this.wait = { brief: statement.brief ?? false, sentBefore: this.socket.bytesWritten };
    try {
      return await super.query<Row>({ ...statement, text: `/* ${this.label} */ ${statement.text}` });
    } catch (error) {
      throw this.explain(error);
    } finally {
      if (--this.unanswered === 0) this.wait = undefined;
    }
  }

  private explain(error: unknown): unknown {
    const code = systemCode(error);
    if (code === READ_ONLY) this.settings.onReadOnly();
    return this.failure ?? knownOutage(code) ?? error;
  }
}
