import { createHash } from 'node:crypto';
import { auditDigest } from '@sealpost/crypto';
import { is, SealpostError, ZERO_HASH } from '@sealpost/protocol';
import { type BodyOf, type ReplyOf, routes } from '@sealpost/protocol/routes';
import { isHash } from '@sealpost/trust';
import type { HomeFile } from '../store/home.ts';
import { checkIsAdmin } from './people.ts';
import type { MemberSession } from './session.ts';

export type AuditRow = ReplyOf<typeof routes.readAudit>['rows'][number];
export type AuditQuery = BodyOf<typeof routes.readAudit>;

export interface AuditVerdict {
  rows: number;
  lastId: number;
  /** How far this client had checked before. Null the first time, and after a restore. */
  checkedBefore: number | null;
  /** The server says that retention dropped the rows up to this one. */
  prunedThrough: number;
}

const PAGE = 1000;
const PRUNED_THROUGH = /^through (\d+) ([0-9a-f]{64})$/;

const CHECKPOINT_FILE: HomeFile<{ id: number; hash: string; restores: number }> = {
  name: 'audit.json',
  isValid: is.having({ id: is.integer(0), hash: isHash, restores: is.integer(0) }),
  remedy: 'delete it',
};

/** Pages through the log: newest first, or with `after` oldest first. Every field is the server's word. */
export async function* auditRows(session: MemberSession, query: AuditQuery): AsyncGenerator<AuditRow> {
  const cursor = query.after === undefined ? 'before' : 'after';
  for (let [left, from] = [query.limit, query[cursor]]; left > 0;) {
    const limit = Math.min(left, PAGE);
    const { rows } = await session.call(routes.readAudit, { ...query, [cursor]: from, limit });
    yield* rows.slice(0, limit);
    const last = rows.at(-1)?.id;
    if (rows.length < limit || last === from) return;
    [left, from] = [left - limit, last];
  }
}

export async function readAudit(session: MemberSession, query: AuditQuery): Promise<AuditRow[]> {
  const rows: AuditRow[] = [];
  for await (const row of auditRows(session, query)) rows.push(row);
  return rows;
}

function tampered(fault: string): SealpostError {
  return new SealpostError(
    'audit_tampered',
    `the audit log has been altered: ${fault}`,
    "find out who can write to the server's database",
  );
}

/** Where the chain now starts: retention leaves a row that names the last row it dropped. */
async function startOfChain(session: MemberSession): Promise<{ id: number; hash: string }> {
  const [newest] = await readAudit(session, { action: 'AUDIT_PRUNED', limit: 1 });
  const [, id = '0', hash = ZERO_HASH] = PRUNED_THROUGH.exec(newest?.detail ?? '') ?? [];
  return { id: Number(id), hash };
}

/** Checks every row, old ones again too, and that the row last checked here still has its hash. */
export async function verifyAudit(session: MemberSession): Promise<AuditVerdict> {
  const view = await session.catchUp();
  checkIsAdmin(view);
  const restores = view.toMemory().restores.length;
  const stored = session.home.read(CHECKPOINT_FILE);
  const checkpoint = stored?.restores === restores ? stored : undefined;
  const start = await startOfChain(session);
  const checkUnchanged = ({ id, hash }: typeof start): void => {
    if (id === checkpoint?.id && hash !== checkpoint.hash)
      throw tampered(`rows up to ${id} were rewritten since they were checked here`);
  };
  let last = start;
  checkUnchanged(last);
  for await (const row of auditRows(session, { after: start.id, limit: Infinity })) {
    if (row.id !== last.id + 1) throw tampered(`row ${last.id + 1} was deleted`);
    const hash = createHash('sha256')
      .update(`${last.hash}:${row.id}:${auditDigest(row)}`)
      .digest('hex');
    if (hash !== row.hash) throw tampered(`row ${row.id} was edited`);
    last = { id: row.id, hash };
    checkUnchanged(last);
  }
  if (checkpoint && last.id < checkpoint.id)
    throw tampered(`rows ${last.id + 1} to ${checkpoint.id} were deleted`);
  session.home.write(CHECKPOINT_FILE, { ...last, restores });
  return {
    rows: last.id - start.id,
    lastId: last.id,
    checkedBefore: checkpoint?.id ?? null,
    prunedThrough: start.id,
  };
}
