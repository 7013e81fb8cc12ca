import { createHash } from 'node:crypto';
import { auditDigest } from '@sealpost/crypto';
import { hasCode, is, SealpostError, ZERO_HASH } from '@sealpost/protocol';
import { type BodyOf, type ReplyOf, routes } from '@sealpost/protocol/routes';
import { isHash } from '@sealpost/trust';
import type { HomeFile } from '../../store/home.ts';
import { checkIsAdmin } from '../people/people.ts';
import type { MemberSession } from '../session.ts';

export type AuditRow = ReplyOf<typeof routes.readAudit>['rows'][number];
export type AuditQuery = BodyOf<typeof routes.readAudit>;

export interface AuditVerdict {
  /** How many rows were checked: those after `prunedThrough`, up to `lastId`. */
  rows: number;
  lastId: number;
  /** The row where the last check here ended, and which the chain still runs through. Null if there is none. */
  checkedBefore: number | null;
  /** The server says that retention dropped the rows up to this one. */
  prunedThrough: number;
  /** The last check here ended at this row, but later ones are gone too, so nothing ties the chain to it. */
  lostCheck?: number;
}

interface Link {
  id: number;
  hash: string;
}

interface Checkpoint extends Link {
  restores: number;
  /** Absent from a file that 0.1.0 wrote. */
  prunedThrough?: number;
}

const PAGE = 1000;
const ATTEMPTS = 3;
const BEFORE_FIRST_ROW: Link = { id: 0, hash: ZERO_HASH };

const CHECKPOINT_FILE: HomeFile<Checkpoint> = {
  name: 'audit.json',
  isValid: is.having({
    id: is.integer(0),
    hash: isHash,
    restores: is.integer(0),
    prunedThrough: is.optional(is.integer(0)),
  }),
  remedy: 'delete it',
};

function tampered(fault: string): SealpostError {
  return new SealpostError(
    'audit_tampered',
    `the audit log has been altered: ${fault}`,
    "find out who can write to the server's database",
  );
}

function servedThoughDropped(id: number): SealpostError {
  return tampered(
    id === 0 ? 'row 0 was added' : `row ${id} is served, though retention is said to have dropped it`,
  );
}

async function* servedRows(session: MemberSession, query: AuditQuery): AsyncGenerator<AuditRow> {
  const cursor = query.after === undefined ? 'before' : 'after';
  for (let [left, from] = [query.limit, query[cursor]]; left > 0; left -= PAGE) {
    const limit = Math.min(left, PAGE);
    const { rows } = await session.call(routes.readAudit, { ...query, [cursor]: from, limit });
    for (const row of rows.slice(0, limit)) {
      if (from !== undefined && (cursor === 'after' ? row.id <= from : row.id >= from))
        throw tampered(`row ${row.id} is served out of order`);
      from = row.id;
      yield row;
    }
    if (rows.length < limit) return;
  }
}

async function firstServed(
  session: MemberSession,
  query: Omit<AuditQuery, 'limit'>,
): Promise<AuditRow | undefined> {
  for await (const row of servedRows(session, { ...query, limit: 1 })) return row;
  return undefined;
}

/** Retention leaves a row that names the last row it dropped. */
function lastDroppedBy({ id, actorKind, detail }: AuditRow): Link {
  const [, through, hash] = /^through (\d+) ([0-9a-f]{64})$/.exec(detail ?? '') ?? [];
  if (hash === undefined || actorKind !== 'server' || Number(through) >= id)
    throw tampered(`row ${id} is not one that retention writes`);
  return { id: Number(through), hash };
}

async function startOfChain(session: MemberSession): Promise<Link> {
  const newest = await firstServed(session, { action: 'AUDIT_PRUNED' });
  return newest ? lastDroppedBy(newest) : BEFORE_FIRST_ROW;
}

/** The last row that is said to be dropped: now, or to `verifyAudit`, as a server may tell the two apart. */
export async function droppedThrough(session: MemberSession): Promise<number> {
  const { id } = await startOfChain(session);
  const { prunedThrough = 0, restores } = session.home.read(CHECKPOINT_FILE) ?? {};
  if (prunedThrough <= id) return id;
  // A restore brings dropped rows back.
  return (await session.catchUp([])).toMemory().restores.length === restores ? prunedThrough : id;
}

/**
 * Pages through the log: newest first, or with `after` oldest first. Every field is the server's word.
 * Throws at a row that is said to be dropped, which no check covers. A caller that polls can pass `dropped` in.
 */
export async function* auditRows(
  session: MemberSession,
  query: AuditQuery,
  dropped?: number,
): AsyncGenerator<AuditRow> {
  dropped ??= await droppedThrough(session);
  for await (const row of servedRows(session, query)) {
    if (row.id <= dropped) throw servedThoughDropped(row.id);
    yield row;
  }
}

export async function readAudit(session: MemberSession, query: AuditQuery): Promise<AuditRow[]> {
  const rows: AuditRow[] = [];
  for await (const row of auditRows(session, query)) rows.push(row);
  return rows;
}

/** Follows the hashes from `start`, and gives the last row. */
async function checkChain(session: MemberSession, start: Link, checkpoint?: Checkpoint): Promise<Link> {
  const checkUnchanged = ({ id, hash }: Link): void => {
    if (id === checkpoint?.id && hash !== checkpoint.hash)
      throw tampered(`rows up to ${id} were rewritten since they were checked here`);
  };
  const kept = await firstServed(session, { before: start.id + 1 });
  if (kept) throw servedThoughDropped(kept.id);
  if (start.id < (checkpoint?.prunedThrough ?? 0))
    throw tampered(`row ${start.id + 1} was said to be dropped at the last check here, and now is not`);
  let [last, named] = [start, BEFORE_FIRST_ROW];
  checkUnchanged(last);
  for await (const row of servedRows(session, { after: start.id, limit: Infinity })) {
    if (row.id !== last.id + 1) throw tampered(`row ${last.id + 1} was deleted`);
    const hash = createHash('sha256')
      .update(`${last.hash}:${row.id}:${auditDigest(row)}`)
      .digest('hex');
    if (hash !== row.hash) throw tampered(`row ${row.id} was edited`);
    if (row.action === 'AUDIT_PRUNED') {
      named = lastDroppedBy(row);
      if (named.id > start.id) throw servedThoughDropped(start.id + 1);
    }
    last = { id: row.id, hash };
    checkUnchanged(last);
  }
  if (checkpoint && last.id < checkpoint.id)
    throw tampered(`rows ${last.id + 1} to ${checkpoint.id} were deleted`);
  // Founding a team writes a row, and so does retention.
  if (last === start) throw tampered(`row ${start.id + 1} was deleted`);
  if (named.id !== start.id || named.hash !== start.hash)
    throw tampered(`no row of the chain says that rows up to ${start.id} were dropped`);
  return last;
}

async function checkLog(
  session: MemberSession,
  checkpoint?: Checkpoint,
): Promise<{ start: Link; last: Link }> {
  let start = await startOfChain(session);
  for (let attempt = 1; ; attempt++) {
    try {
      return { start, last: await checkChain(session, start, checkpoint) };
    } catch (error) {
      if (!hasCode(error, 'audit_tampered') || attempt === ATTEMPTS) throw error;
      // Retention may have run meanwhile, which looks like a deletion.
      const later = await startOfChain(session);
      if (later.id <= start.id) throw error;
      start = later;
    }
  }
}

/** Checks every row, old ones again too, and that the row last checked here still has its hash. */
export async function verifyAudit(session: MemberSession): Promise<AuditVerdict> {
  const view = await session.catchUp([]);
  checkIsAdmin(view);
  const restores = view.toMemory().restores.length;
  const stored = session.home.read(CHECKPOINT_FILE);
  const checkpoint = stored?.restores === restores ? stored : undefined;
  const { start, last } = await checkLog(session, checkpoint);
  session.home.write(CHECKPOINT_FILE, { ...last, restores, prunedThrough: start.id });
  const verdict = {
    rows: last.id - start.id,
    lastId: last.id,
    checkedBefore: checkpoint?.id ?? null,
    prunedThrough: start.id,
  };
  return checkpoint && checkpoint.id < start.id
    ? { ...verdict, checkedBefore: null, lostCheck: checkpoint.id }
    : verdict;
}
