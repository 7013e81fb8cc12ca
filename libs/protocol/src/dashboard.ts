// What the dashboard's page and `sealpost ui` say to each other: each operation is a POST to /api/NAME.
import type { AuditEvent } from './audit.ts';
import { LIMITS } from './limits.ts';
import { HASH, SET_NAME } from './names.ts';
import * as is from './shape.ts';
import type { MachineSummary, SetSummary, VersionSummary } from './summaries.ts';

const nothing = is.exactly({});
const set = is.matching(SET_NAME);
const id = is.matching(HASH);
const version = is.integer(1);
/** The version that the person was looking at; null for a set that did not exist. */
const base = is.nullable(version);
const file = is.exactly({
  name: is.string,
  base64: is.string,
  literal: is.boolean,
  expand: is.boolean,
  merge: is.boolean,
});
/** The person has agreed to a loss: empty input in place of something, or their value in place of a newer one. */
const confirmed = is.optional(is.boolean);
const auditFilter = {
  actor: is.optional(is.string),
  set: is.optional(set),
  since: is.integer(0),
};

export const REQUESTS = {
  overview: nothing,
  compare: is.exactly({ label: is.string }),
  reveal: is.exactly({ set, version, name: is.string }),
  setValue: is.exactly({ set, base, name: is.string, value: is.string, confirmed }),
  unsetValue: is.exactly({ set, base, name: is.string }),
  previewFile: is.exactly({ set, base, file, withValues: is.boolean }),
  pushFile: is.exactly({ set, base, file, confirmed }),
  history: is.exactly({ set }),
  diff: is.exactly({ set, from: version, to: version, withValues: is.boolean }),
  rollBack: is.exactly({ set, base, version }),
  machines: nothing,
  createMachine: is.exactly({ name: is.string }),
  grant: is.exactly({ set, id, approved: is.boolean }),
  ungrant: is.exactly({ set, id }),
  endMachine: is.exactly({ id, kind: is.oneOf('revoke', 'delete') }),
  team: nothing,
  createInvite: is.exactly({
    name: is.nullable(is.string),
    role: is.oneOf('admin', 'developer'),
    access: is.array(is.string),
    lifetimeMs: is.integer(1, LIMITS.longestInviteMs),
  }),
  cancelInvite: is.exactly({ id }),
  shareKeys: nothing,
  audit: is.exactly({
    ...auditFilter,
    action: is.optional(is.matching(/^[A-Z_]{1,64}$/)),
    outcome: is.optional(is.oneOf('allowed', 'denied')),
    before: is.optional(is.integer(0)),
  }),
  activity: is.exactly({ ...auditFilter, bucketMs: is.integer(1), buckets: is.integer(1, 200) }),
};

export type Operation = keyof typeof REQUESTS;
export type RequestOf<Name extends Operation> = is.Shape<(typeof REQUESTS)[Name]>;

export interface Problem {
  code: string;
  message: string;
  hint: string;
}

export interface SetRow extends SetSummary {
  writable: boolean;
}

/** Cells of one key hold the same value exactly when their `variant` is the same. */
export interface Cell {
  variant: number;
  isEmpty: boolean;
  isBinary?: boolean;
  changedAt: number;
}

export interface DiffLine {
  name: string;
  kind: 'added' | 'changed' | 'removed';
  before?: string;
  after?: string;
}

export interface FileFinding {
  line: number;
  severity: 'warn' | 'doubt' | 'stop';
  key?: string;
  cause: string;
  fix: string;
}

interface Rights {
  role: 'admin' | 'developer';
  access: { pattern: string; level: 'read' | 'write' }[];
}

export interface MemberRow extends Rights {
  id: string;
  name: string;
  status: 'active' | 'deactivated' | 'reset';
  sets: { set: string; level: 'read' | 'write'; waiting: boolean }[];
}

export interface InviteRow extends Rights {
  id: string;
  name: string | null;
  createdBy: string;
  expiresAt: number;
}

export interface Saved {
  set: string;
  version: number;
  isNew: boolean;
}

export interface Replies {
  overview: { name: string; isAdmin: boolean; mayWrite: boolean; server: string; sets: SetRow[] };
  compare: {
    columns: (SetRow & { problem: Problem | null })[];
    rows: { name: string; cells: (Cell | null)[] }[];
  };
  /** A binary value comes in base64. */
  reveal: { value: string; isBinary?: boolean };
  setValue: Saved;
  unsetValue: Saved;
  /** No `diff` means that the findings stop the file. With `losses`, saving takes `confirmed`. */
  previewFile: {
    findings: FileFinding[];
    diff?: DiffLine[];
    keptNewer: string[];
    concerns: string[];
    losses: string[];
  };
  pushFile: Saved;
  history: VersionSummary[];
  diff: DiffLine[];
  rollBack: Saved;
  machines: MachineSummary[];
  createMachine: { id: string; line: string; expiresAt: number };
  grant: null;
  ungrant: null;
  endMachine: { set: string; keys: string[] | null; unexamined: { from: number; to: number }[] }[];
  team: { members: MemberRow[]; invites: InviteRow[] };
  createInvite: { line: string; expiresAt: number; warnings: string[] };
  cancelInvite: null;
  shareKeys: { shared: number; pending: string[] };
  audit: { rows: (AuditEvent & { id: number })[]; hasMore: boolean };
  /** With `countedFrom`, there were too many rows, and those before that time are left out. */
  activity: { deliveries: number[]; denials: number[]; countedFrom: number | null };
}
