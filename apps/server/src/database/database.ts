import { PrismaPg } from '@prisma/adapter-pg';
import pg from 'pg';
import { type Prisma, PrismaClient } from '../generated/client.ts';
import { Outage } from '../service/outage.ts';
import type { Statement } from './connection.ts';
import { postgresOutage } from './faults.ts';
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
    return this.runOne(statement as Statement) as never;
  }

  private async runOne(statement: Statement): Promise<pg.QueryResult> {
    const connection = await (this as pg.Pool).connect();
    let failed = true;
    try {
      const result = await connection.query(statement);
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
  private readonly pool: pg.Pool;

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
    return (await this.pool.query<Row>(brief)).rows;
  }

  /** Does not wait for the connections that are lent out: closing the link ends those. */
  close(): void {
    void this.pool.end();
  }
}
