import { Inject, Injectable } from '@nestjs/common';
import { isSetChain, LIMITS } from '@sealpost/protocol';
import type { routes } from '@sealpost/protocol/routes';
import { describeEntry, type Entry, mayWrite } from '@sealpost/trust';
import { AuditLog } from '../audit/audit-log.ts';
import { actionOf, entryEvent } from '../audit/entry-events.ts';
import type { Caller } from '../auth/caller.ts';
import type { Transaction } from '../database/database.ts';
import type { EphemeralStore } from '../ephemeral/store.ts';
import { noSuchSet, Refusal } from '../http/refusal.ts';
import type { Call } from '../http/route.ts';
import { EPHEMERAL_STORE } from '../injection.ts';
import { Ledger } from '../ledger/ledger.ts';
import type { Snapshot } from '../ledger/snapshot.ts';
import { checkConfirms } from '../machines/confirms.ts';
import { checkNoRestorePending, PENDING_SETTING } from '../restore/pending.ts';
import { type Payload, storePayload } from '../secrets/payload.ts';
import { decodeEntry, refuseEntry, Staging } from './staging.ts';

function checkSender(caller: Caller, snapshot: Snapshot, entry: Entry): void {
  const { chain, author } = entry.body;
  if (isSetChain(chain) && !mayWrite(snapshot.rightsOf(caller.id), chain))
    throw noSuchSet(chain, actionOf(entry.body));
  if (author !== caller.id) throw refuseEntry(`${describeEntry(entry)} is not by its sender`, entry);
}

/** Tickets expire by this clock, and restores are ordered by their times, so their authors' clocks have to agree. */
function checkClock({ body }: Entry): void {
  const skew = Math.abs(body.time - Date.now());
  if (!('expires' in body || body.kind === 'restore') || skew <= LIMITS.clockSkewMs) return;
  throw new Refusal(
    'clock_skew',
    `your clock and the server's are ${Math.round(skew / 60_000)} minutes apart`,
  );
}

async function isStored(snapshot: Snapshot, { body, hash }: Entry): Promise<boolean> {
  const chain = isSetChain(body.chain)
    ? await snapshot.set(body.chain)
    : body.chain === 'team'
      ? snapshot.team
      : snapshot.fleet;
  return chain.contains({ number: body.number, hash });
}

@Injectable()
export class AppendService {
  constructor(
    @Inject(Ledger) private readonly ledger: Ledger,
    @Inject(AuditLog) private readonly audit: AuditLog,
    @Inject(EPHEMERAL_STORE) private readonly notices: EphemeralStore,
  ) {}

  async append({ caller, body }: Call<typeof routes.append>): Promise<void> {
    const entries = body.entries.map(decodeEntry);
    await this.ledger.whileLocked(async (snapshot, transaction) => {
      for (const entry of entries) checkSender(caller, snapshot, entry);
      if ((await Promise.all(entries.map((entry) => isStored(snapshot, entry)))).every(Boolean)) return;
      entries.forEach(checkClock);
      if (entries.some((entry) => entry.body.kind === 'restore'))
        await transaction.setting.deleteMany({ where: { name: PENDING_SETTING } });
      else await checkNoRestorePending(transaction);
      await this.store(caller, snapshot, transaction, entries, body);
    });
    // A lost notice only delays watchers until their replica next asks Postgres.
    this.notices.publish('appended').catch(() => undefined);
  }

  /** The caller holds the ledger's lock, and has checked who may send these entries. */
  async store(
    caller: Caller,
    snapshot: Snapshot,
    transaction: Transaction,
    entries: Entry[],
    payload: Payload,
  ): Promise<void> {
    const staging = await Staging.of(snapshot, entries);
    await checkConfirms(transaction, staging);
    await this.ledger.store.store(transaction, entries, staging.moved, snapshot.revision + 1);
    await storePayload(transaction, staging, payload);
    await this.audit.recordWithin(
      transaction,
      entries.map(({ body }) => entryEvent(caller, staging.fleet, body)),
    );
  }
}
