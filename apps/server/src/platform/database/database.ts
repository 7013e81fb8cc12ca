import { PrismaPg } from '@prisma/adapter-pg';
import pg from 'pg';
import { Outage } from '../outage.ts';
import type { Connection, Statement } from './connection.ts';
import { postgresOutage } from './faults.ts';
import { type Prisma, PrismaClient } from './generated/client.ts';
import type { Link } from './link.ts';

export type Transaction = Prisma.TransactionClient;

/** Lends the link's connections, and fails with Outages as they do. It takes no callbacks. */
class Pool extends pg.Pool {
  constructor(private readonly link: Link) {
    function Client(): pg.Client {
      return link.unopened();
    }
    // A little longer than a connection's own limit, which knows more about the cause.
    super({ max: 8, connectionTimeoutMillis: link.connectMs + 500, Client: Client as never });
    this.on('error', () => undefined);
  }

  override connect(): never {
    return super.connect().catch((error: unknown) => {
      if (!(error instanceof Outage)) throw postgresOutage('busy');
      this.link.search();
      throw error;
    }) as never;
  }

  override query(statement: unknown): never {
    return this.using((connection) => connection.query(statement as Statement)) as never;
  }

  async using<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const connection = await (this as pg.Pool).connect();
    let failed = true;
    try {
      const result = await work(connection as unknown as Connection);
      failed = false;
      return result;
    } finally {
      connection.release(failed);
    }
  }
}

/** Prisma for most things, and plain statements for what every delivery runs. */
export class Database {
  readonly prisma: PrismaClient;
  private readonly pool: Pool;

  /** `checkPlace` throws while this server may not serve. */
  constructor(
    link: Link,
    private readonly checkPlace: () => void,
  ) {
    this.pool = new Pool(link);
    this.prisma = new PrismaClient({ adapter: new PrismaPg(this.pool, { schema: link.schema }) });
  }

  /** For a statement that takes no time. One with a name is prepared, where no pooler is in the way. */
  async quickly<Row extends pg.QueryResultRow>(statement: pg.QueryConfig): Promise<Row[]> {
    this.checkPlace();
    const brief: Statement = { ...statement, brief: true };
    return (await this.pool.using((connection) => connection.query<Row>(brief))).rows;
  }

  /** Lends a connection for plain statements. If `work` fails, the connection is ended, and any transaction with it. */
  using<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    return this.pool.using(work);
  }

  /** Does not wait for the connections that are lent out: closing the link ends those. */
  close(): void {
    void this.pool.end();
  }
}
