import { Inject, Injectable } from '@nestjs/common';
import { isSetChain } from '@sealpost/protocol';
import type { ReplyOf, routes } from '@sealpost/protocol/routes';
import { mayRead, type SetChain } from '@sealpost/trust';
import { auditEvent, AuditLog } from '../audit/audit-log.ts';
import { Database } from '../database/database.ts';
import { noSuchSet, Refusal } from '../http/refusal.ts';
import type { Call } from '../http/route.ts';
import { Ledger } from '../ledger/ledger.ts';
import { segmentAfter } from '../ledger/segments.ts';
import { isRestorePending } from '../restore/pending.ts';
import { base64Url } from '../secrets/wrap-rows.ts';

type Sealed = { name: string; ciphertext: Buffer; wrap: Buffer | null };

// A set whose head has moved since the snapshot gives no row, so a reply never mixes two states.
const READ_SEALED = `
  SELECT chains.name, ciphertexts.bytes AS ciphertext, wraps.bytes AS wrap
  FROM unnest($1::text[], $2::int[], $3::int[]) AS wanted(name, number, version)
  JOIN chains ON chains.name = wanted.name AND chains.number = wanted.number
  JOIN ciphertexts ON ciphertexts.set_name = wanted.name AND ciphertexts.version = wanted.version
  LEFT JOIN wraps ON wraps.set_name = wanted.name AND wraps.version = wanted.version AND wraps.recipient = $4`;

function headOf(set: SetChain): string {
  return set.entries.at(-1)?.text ?? '';
}

@Injectable()
export class DeliveryService {
  constructor(
    @Inject(Database) private readonly database: Database,
    @Inject(Ledger) private readonly ledger: Ledger,
    @Inject(AuditLog) private readonly audit: AuditLog,
  ) {}

  async deliver(call: Call<typeof routes.deliver>): Promise<ReplyOf<typeof routes.deliver>> {
    const { caller, body, snapshot } = call;
    const sets = await Promise.all(body.sets.map((name) => snapshot.set(name)));
    const closed = sets.find((set) => !set.isGranted(caller.id));
    if (closed) {
      // The grant may be among the entries that an admin has yet to send back, and a refusal would stop the app.
      const unsure = await isRestorePending(this.database.prisma);
      throw unsure
        ? new Refusal('unavailable', 'a restore awaits an admin', {
            action: 'SECRET_FETCHED',
            set: closed.name,
          })
        : noSuchSet(closed.name, 'SECRET_FETCHED');
    }
    const sealed = await this.readSealed(sets, caller.id);
    const delivered = sets.flatMap((set) => {
      const row = sealed.find(({ name }) => name === set.name);
      return row
        ? [
            {
              head: headOf(set),
              ciphertext: base64Url(row.ciphertext),
              wrap: row.wrap && base64Url(row.wrap),
            },
          ]
        : [];
    });
    if (delivered.length < sets.length) {
      const newer = await this.ledger.current();
      if (newer === snapshot)
        throw new Refusal('unavailable', 'it has lost the ciphertext of a current version');
      return this.deliver({ ...call, snapshot: newer });
    }
    await this.audit.record(
      sets.map((set) => auditEvent(caller, 'SECRET_FETCHED', { set: set.name, version: set.versionNumber })),
    );
    return { team: segmentAfter(snapshot.team, body.team), sets: delivered };
  }

  async describe({
    caller,
    body,
    snapshot,
  }: Call<typeof routes.describeMachine>): Promise<ReplyOf<typeof routes.describeMachine>> {
    const sets = [];
    for (const name of Object.keys(snapshot.heads).filter(isSetChain).sort()) {
      const set = await snapshot.set(name);
      if (set.isGranted(caller.id)) sets.push({ set: name, head: headOf(set) });
    }
    return { team: segmentAfter(snapshot.team, body.team), sets };
  }

  async readFetches({
    caller,
    snapshot,
  }: Call<typeof routes.readFetches>): Promise<ReplyOf<typeof routes.readFetches>> {
    const rights = snapshot.rightsOf(caller.id);
    const rows = await this.database.prisma.fetch.findMany();
    return {
      fetches: rows
        .filter(({ set }) => mayRead(rights, set))
        .map((row) => ({ ...row, time: Number(row.time) })),
    };
  }

  private async readSealed(sets: readonly SetChain[], recipient: string): Promise<Sealed[]> {
    const values = [
      sets.map((set) => set.name),
      sets.map((set) => set.head.number),
      sets.map((set) => set.versionNumber),
      recipient,
    ];
    return (await this.database.pool.query<Sealed>({ name: 'sealed', text: READ_SEALED, values })).rows;
  }
}
