import { PrismaPg } from '@prisma/adapter-pg';
import pg from 'pg';
import { type Prisma, PrismaClient } from '../generated/client.ts';
import type { Log } from '../log.ts';

export type Transaction = Prisma.TransactionClient;

/** Prisma for most things, and its pool for the prepared statements that every delivery runs. */
export class Database {
  readonly pool: pg.Pool;
  readonly prisma: PrismaClient;

  constructor(connection: pg.PoolConfig, log: Log) {
    this.pool = new pg.Pool({ max: 8, connectionTimeoutMillis: 5000, ...connection });
    this.pool.on('error', () => log.warn('lost an idle connection to Postgres'));
    // A connection that dies while it is lent out must fail its query, not the process.
    this.pool.on('connect', (client) => client.on('error', () => undefined));
    this.prisma = new PrismaClient({ adapter: new PrismaPg(this.pool) });
  }

  async close(): Promise<void> {
    await this.prisma.$disconnect();
    await this.pool.end();
  }
}
