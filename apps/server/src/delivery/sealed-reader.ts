import { Inject, Injectable } from '@nestjs/common';
import type { SetChain } from '@sealpost/trust';
import { coalesce } from '../platform/coalesce.ts';
import { Database } from '../platform/database/database.ts';
import { base64Url } from '../platform/http/base64url.ts';

interface Wanted {
  set: SetChain;
  recipient: string;
}

const CACHE_CHARACTERS = 32 * 2 ** 20;

// A set whose head has moved since the snapshot gives no row, so a reply never mixes two states.
// Each array is behind a SELECT, since Postgres plans the statement afresh every time if it can see their lengths.
const READ_WRAPS = `
  SELECT wanted.name, wanted.number, wanted.recipient,
    (SELECT bytes FROM wraps WHERE set_name = wanted.name AND version = wanted.version AND recipient = wanted.recipient) AS wrap
  FROM unnest((SELECT $1::text[]), (SELECT $2::int[]), (SELECT $3::int[]), (SELECT $4::text[]))
    AS wanted(name, number, version, recipient)
  WHERE wanted.number = (SELECT number FROM chains WHERE name = wanted.name)`;

/** Reads what a delivery sends. When a fleet restarts, many requests share each query. */
@Injectable()
export class SealedReader {
  /** By hash, so nothing in it can go stale. It is emptied when it is full. */
  private readonly ciphertexts = new Map<string, Promise<string | undefined>>();
  private cached = 0;

  private readonly wraps = coalesce(async (batch: Wanted[]) => {
    const column = <T>(pick: (wanted: Wanted) => T): T[] => batch.map(pick);
    const values = [
      column(({ set }) => set.name),
      column(({ set }) => set.head.number),
      column(({ set }) => set.versionNumber),
      column(({ recipient }) => recipient),
    ];
    type Row = { name: string; number: number; recipient: string; wrap: Buffer | null };
    const rows = await this.database.quickly<Row>({ name: 'wraps', text: READ_WRAPS, values });
    return new Map(rows.map(({ name, number, recipient, wrap }) => [`${name} ${number} ${recipient}`, wrap]));
  });

  constructor(@Inject(Database) private readonly database: Database) {}

  /** Undefined if the set has moved on, or its ciphertext is gone. */
  async read(
    set: SetChain,
    recipient: string,
  ): Promise<{ ciphertext: string; wrap: string | null } | undefined> {
    const wrap = (await this.wraps({ set, recipient })).get(`${set.name} ${set.head.number} ${recipient}`);
    const ciphertext = wrap === undefined ? undefined : await this.ciphertextOf(set);
    return ciphertext === undefined ? undefined : { ciphertext, wrap: wrap ? base64Url(wrap) : null };
  }

  private ciphertextOf({ name, current, versionNumber }: SetChain): Promise<string | undefined> {
    const hash = current?.content.hash ?? '';
    let ciphertext = this.ciphertexts.get(hash);
    if (!ciphertext) {
      const row = this.database.prisma.ciphertext.findUnique({
        where: { set_version: { set: name, version: versionNumber } },
      });
      ciphertext = row.then((found) => (found ? base64Url(found.bytes) : undefined));
      this.ciphertexts.set(hash, ciphertext);
      const forget = (): unknown => this.ciphertexts.delete(hash);
      ciphertext.then((text) => (text === undefined ? forget() : this.count(text)), forget);
    }
    return ciphertext;
  }

  private count({ length }: string): void {
    this.cached += length;
    if (this.cached <= CACHE_CHARACTERS) return;
    this.ciphertexts.clear();
    this.cached = 0;
  }
}
