import { Inject, Injectable } from '@nestjs/common';
import { isRequestSignedBy, parseAuthorization } from '@sealpost/crypto/public';
import { type Heads, isSetChain } from '@sealpost/protocol';
import { type BodyOf, type ReplyOf, routes } from '@sealpost/protocol/routes';
import { type Entry, isAdmin, type TeamChain } from '@sealpost/trust';
import { auditEvent, AuditLog } from '../audit/index.ts';
import { type Call, Chains, decodeEntry, Staging } from '../chains/index.ts';
import { Database } from '../platform/database/database.ts';
import type { EphemeralStore } from '../platform/ephemeral/store.ts';
import { readBody } from '../platform/http/body.ts';
import type { Caller } from '../platform/http/caller.ts';
import { Refusal } from '../platform/http/refusal.ts';
import { addressOf, type ServerRequest } from '../platform/http/route.ts';
import { EPHEMERAL_STORE } from '../platform/injection.ts';
import { noteVersions, reportedVersions } from './newer-versions.ts';
import { isRestorePending, PENDING_SETTING } from './pending.ts';
import { outageUntil } from './standstill.ts';

type Reply = ReplyOf<typeof routes.resend>;

function notAnAdmin(): Refusal {
  return new Refusal('unauthenticated', 'the request is not signed by an admin of this team');
}

async function adminWhoSigned(request: ServerRequest, team: TeamChain): Promise<Caller> {
  const credentials = parseAuthorization(request.headers.authorization);
  const key = credentials && team.roster.keys.get(credentials.signer);
  const target = { team: team.id, method: request.method, path: request.url };
  if (
    !key ||
    !isAdmin(team.roster.rightsOf(key.fingerprint)) ||
    !(await isRequestSignedBy(key.publicKeys.ed25519, target, credentials))
  )
    throw notAnAdmin();
  return { kind: 'member', id: key.fingerprint, name: key.member.name, address: addressOf(request) };
}

/** An earlier restore may have left behind entries that this backup holds. With both stored, their chains would not open. */
function checkDropsNothing(entry: Entry, held: Heads): void {
  const { body } = entry;
  if (body.kind !== 'restore') return;
  const dropped = Object.keys(held).find(
    (chain) => chain !== 'team' && (held[chain]?.number ?? 0) > (body.heads[chain]?.number ?? 0),
  );
  if (dropped === undefined) return;
  throw new Refusal(
    'other_history',
    `this backup holds entries of ${dropped} that an earlier restore dropped`,
  );
}

/** Takes back the entries that a restored database lacks. */
@Injectable()
export class RestoreService {
  constructor(
    @Inject(Database) private readonly database: Database,
    @Inject(Chains) private readonly chains: Chains,
    @Inject(AuditLog) private readonly audit: AuditLog,
    @Inject(EPHEMERAL_STORE) private readonly store: EphemeralStore,
  ) {}

  /** The sender may have become an admin in the very entries that it brings, so it is judged by the resulting chain. */
  async resend(request: ServerRequest): Promise<Reply> {
    const credentials = parseAuthorization(request.headers.authorization);
    const before = await this.chains.current();
    if (!credentials) throw notAnAdmin();
    if (!before.isFounded) throw outageUntil('init');
    // Only a server that knows it was restored reads a body from a key that it does not know.
    if (!(await isRestorePending(this.database.prisma))) await adminWhoSigned(request, before.team);
    const body = (await readBody(request.raw, routes.resend, credentials.bodyHash)) as BodyOf<
      typeof routes.resend
    >;
    const sent = body.entries.map(decodeEntry);
    await this.chains.whileLocked(async (snapshot, transaction) => {
      const entries = sent.filter(
        ({ body: { chain, number } }) => number > (snapshot.heads[chain]?.number ?? 0),
      );
      const staging = await Staging.of(snapshot, entries, { resent: true });
      request.caller = await adminWhoSigned(request, staging.fleet.team);
      if (!(await this.store.spendNonce(credentials.nonce)))
        throw new Refusal('bad_nonce', 'the nonce has expired, or has been used');
      if (entries.length === 0) return;
      for (const entry of entries) checkDropsNothing(entry, snapshot.heads);
      await this.chains.store.store(transaction, entries, staging.moved, snapshot.revision + 1);
      // What was deleted goes again. What was pruned stays: it may be all that is left of its set.
      for (const { body: entry } of entries) {
        if (entry.kind !== 'delete' || !isSetChain(entry.chain)) continue;
        await transaction.ciphertext.deleteMany({ where: { set: entry.chain } });
        await transaction.wrap.deleteMany({ where: { set: entry.chain } });
      }
      await transaction.setting.createMany({
        data: [{ name: PENDING_SETTING, value: '' }],
        skipDuplicates: true,
      });
      await this.audit.recordWithin(transaction, [
        auditEvent(request.caller, 'ENTRIES_RESENT', { detail: String(entries.length) }),
      ]);
    });
    return this.standing();
  }

  async noteVersions(call: Call<typeof routes.reportVersions>): Promise<void> {
    if (await isRestorePending(this.database.prisma)) await noteVersions(this.database, call);
  }

  private async standing(): Promise<Reply> {
    const { prisma } = this.database;
    const newest = await prisma.ciphertext.groupBy({ by: ['set'], _max: { version: true } });
    const held = newest.flatMap(({ set, _max: { version } }) => (version === null ? [] : [{ set, version }]));
    const mark = await prisma.setting.findUnique({ where: { name: PENDING_SETTING } });
    if (!mark) return { pending: false, held };
    const backedUpAt = Date.parse(mark.value) || undefined;
    return { pending: true, held, backedUpAt, reported: await reportedVersions(this.database) };
  }
}
