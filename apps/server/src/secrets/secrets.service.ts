import { Inject, Injectable } from '@nestjs/common';
import type { AuditAction } from '@sealpost/protocol';
import type { ReplyOf, routes } from '@sealpost/protocol/routes';
import { mayRead, mayWrite, recipientsOf, type SetChain } from '@sealpost/trust';
import { auditEvent, AuditLog } from '../audit/index.ts';
import { type Call, Chains, type Snapshot } from '../chains/index.ts';
import { Database } from '../platform/database/database.ts';
import { base64Url } from '../platform/http/base64url.ts';
import type { Caller } from '../platform/http/caller.ts';
import { noSuchSet, Refusal } from '../platform/http/refusal.ts';
import { bySet, storeWraps } from './wrap-rows.ts';

const REPLY_BYTES = 4 * 2 ** 20;

async function liveSet(
  caller: Caller,
  snapshot: Snapshot,
  name: string,
  action: AuditAction,
  may = mayRead,
): Promise<SetChain> {
  const set = may(snapshot.rightsOf(caller.id), name) ? await snapshot.set(name) : undefined;
  if (!set?.current) throw noSuchSet(name, action);
  return set;
}

/** Ciphertext and wraps, for members. */
@Injectable()
export class SecretsService {
  constructor(
    @Inject(Database) private readonly database: Database,
    @Inject(Chains) private readonly chains: Chains,
    @Inject(AuditLog) private readonly audit: AuditLog,
  ) {}

  async readVersion({
    caller,
    body,
    snapshot,
  }: Call<typeof routes.readVersion>): Promise<ReplyOf<typeof routes.readVersion>> {
    const { set, version, keyVersions } = body;
    await liveSet(caller, snapshot, set, 'SECRET_FETCHED');
    const { prisma } = this.database;
    // Wraps first: whatever drops a wrap of a kept version drops the ciphertext too, so no mixed state is seen.
    const wraps = await prisma.wrap.findMany({
      where: { set, version: { in: keyVersions }, recipient: caller.id },
    });
    const ciphertext = await prisma.ciphertext.findUnique({ where: { set_version: { set, version } } });
    if (!ciphertext) throw new Refusal('not_found', `it holds no version ${version} of ${set}`);
    await this.audit.record([auditEvent(caller, 'SECRET_FETCHED', { set, version })]);
    return {
      ciphertext: base64Url(ciphertext.bytes),
      wraps: wraps.map((wrap) => ({ version: wrap.version, wrap: base64Url(wrap.bytes) })),
    };
  }

  async readCiphertexts({
    caller,
    body: { versions },
    snapshot,
  }: Call<typeof routes.readCiphertexts>): Promise<ReplyOf<typeof routes.readCiphertexts>> {
    for (const name of new Set(versions.map(({ set }) => set)))
      await liveSet(caller, snapshot, name, 'SECRET_FETCHED');
    // Postgres knows a value's length without reading it, so what is past the limit is never loaded.
    const rows = await this.database.prisma.$queryRaw<{ bytes: Uint8Array | null }[]>`
      SELECT bytes FROM (
        SELECT place, bytes, sum(octet_length(bytes)) OVER (ORDER BY place ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS before
        FROM unnest(${versions.map(({ set }) => set)}::text[], ${versions.map(({ version }) => version)}::int[])
          WITH ORDINALITY AS wanted(set_name, version, place)
        LEFT JOIN ciphertexts USING (set_name, version)
      ) AS sized WHERE coalesce(before, 0) < ${REPLY_BYTES} ORDER BY place`;
    const sent = versions.filter((_, index) => rows[index]?.bytes);
    await this.audit.record(sent.map((version) => auditEvent(caller, 'SECRET_FETCHED', version)));
    return { ciphertexts: rows.map(({ bytes }) => bytes && base64Url(bytes)) };
  }

  async readWraps({
    caller,
    body,
    snapshot,
  }: Call<typeof routes.readWraps>): Promise<ReplyOf<typeof routes.readWraps>> {
    const sets: SetChain[] = [];
    for (const name of new Set(body.sets)) sets.push(await liveSet(caller, snapshot, name, 'KEYS_SHARED'));
    const wanted = JSON.stringify(sets.map(({ name, versionNumber }) => ({ name, version: versionNumber })));
    const rows = await this.database.prisma.$queryRaw<
      { name: string; recipient: string; own: Uint8Array | null }[]
    >`
      SELECT wanted.name, recipient, CASE WHEN recipient = ${caller.id} THEN bytes END AS own
      FROM json_to_recordset(${wanted}::text::json) AS wanted(name text, version int)
      JOIN wraps ON set_name = wanted.name AND wraps.version = wanted.version`;
    const held = new Map(rows.map(({ name, recipient, own }) => [`${name} ${recipient}`, own]));
    return {
      sets: sets.map((set) => {
        const own = held.get(`${set.name} ${caller.id}`);
        const missing = recipientsOf(set)
          .map(({ fingerprint }) => fingerprint)
          .filter((key) => !held.has(`${set.name} ${key}`));
        return { set: set.name, version: set.versionNumber, wrap: own ? base64Url(own) : null, missing };
      }),
    };
  }

  addWraps({ caller, body }: Call<typeof routes.addWraps>): Promise<ReplyOf<typeof routes.addWraps>> {
    return this.chains.whileLocked(async (snapshot, transaction) => {
      const events = [];
      let stored = 0;
      for (const [name, wraps] of bySet(body.wraps)) {
        const set = await liveSet(caller, snapshot, name, 'KEYS_SHARED', body.replace ? mayWrite : mayRead);
        const count = await storeWraps(transaction, set, wraps, body.replace);
        const detail = `${count} ${body.replace ? 'replaced' : 'added'}`;
        if (count > 0)
          events.push(auditEvent(caller, 'KEYS_SHARED', { set: name, version: set.versionNumber, detail }));
        stored += count;
      }
      await this.audit.recordWithin(transaction, events);
      return { stored };
    });
  }
}
