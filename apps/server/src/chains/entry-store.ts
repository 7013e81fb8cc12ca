import type { Head, Heads } from '@sealpost/protocol';
import { type Entry, recallEntry } from '@sealpost/trust';
import type { Database, Transaction } from '../platform/database/database.ts';

export interface Range {
  chain: string;
  from: number;
  to: number;
}

/** The rows of chains and entries. Entries never change, so any read up to a known head is consistent. */
export class EntryStore {
  constructor(private readonly database: Database) {}

  /** The heads that have changed at or after `revision`, all from one statement. */
  headsSince(revision: number): Promise<(Head & { name: string; revision: number })[]> {
    const text = 'SELECT name, number, hash, revision FROM chains WHERE revision >= $1';
    return this.database.quickly({
      name: 'heads',
      text,
      values: [revision],
    });
  }

  async texts(ranges: readonly Range[]): Promise<Map<string, string[]>> {
    const texts = new Map(ranges.map(({ chain }): [string, string[]] => [chain, []]));
    const wanted = ranges.filter(({ from, to }) => from <= to);
    if (wanted.length === 0) return texts;
    const rows = await this.database.prisma.$queryRaw<{ chain: string; text: string }[]>`
      SELECT entries.chain, entries.text
      FROM json_to_recordset(${JSON.stringify(wanted)}::text::json) AS wanted("chain" text, "from" int, "to" int)
      JOIN entries ON entries.chain = wanted.chain AND entries.number BETWEEN wanted."from" AND wanted."to"
      ORDER BY entries.chain, entries.number`;
    for (const { chain, text } of rows) texts.get(chain)?.push(text);
    return texts;
  }

  /** Entries were verified before they were stored, so their signatures are not checked again. */
  async entries(range: Range): Promise<Entry[]> {
    return ((await this.texts([range])).get(range.chain) ?? []).map(recallEntry);
  }

  async store(
    transaction: Transaction,
    entries: readonly Entry[],
    heads: Heads,
    revision: number,
  ): Promise<void> {
    const data = entries.map(({ body: { chain, number }, text }) => ({ chain, number, text }));
    await transaction.entry.createMany({ data });
    const moved = JSON.stringify(Object.entries(heads).map(([name, head]) => ({ name, ...head })));
    await transaction.$executeRaw`
      INSERT INTO chains (name, number, hash, revision)
      SELECT name, number, hash, ${revision}::int FROM json_to_recordset(${moved}::text::json) AS moved(name text, number int, hash text)
      ON CONFLICT (name) DO UPDATE SET number = excluded.number, hash = excluded.hash, revision = excluded.revision`;
  }
}
