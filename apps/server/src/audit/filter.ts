import type { BodyOf, routes } from '@sealpost/protocol/routes';

export interface AuditFilter extends BodyOf<typeof routes.readAudit> {
  /** The only sets whose rows may be shown, if not all. */
  visible?: string[] | undefined;
}

/** Ids from `first` to `last`, both included. */
export interface Stretch {
  first: bigint;
  last: bigint;
}

/** A row as the driver gives it, with its large numbers as text. */
export interface StoredRow {
  id: string;
  time: string;
  action: string;
  outcome: string;
  actorKind: string;
  actorId: string | null;
  actorName: string | null;
  address: string;
  set: string | null;
  version: number | null;
  detail: string | null;
  hash: string;
}

export const COLUMNS = `id, time, action, outcome, actor_kind AS "actorKind", actor_id AS "actorId",
  actor_name AS "actorName", address, set_name AS set, version, detail, hash`;

/** A statement's parameters, and the conditions that use them. */
export class Terms {
  readonly values: unknown[] = [];

  constructor(private readonly filter: AuditFilter) {}

  get order(): 'ASC' | 'DESC' {
    return this.filter.after === undefined ? 'DESC' : 'ASC';
  }

  /** Gives the placeholder. */
  add(value: unknown): string {
    return `$${this.values.push(value)}`;
  }

  /** Who did what to which set. */
  get subject(): string {
    const { action, actor, set, visible, outcome } = this.filter;
    return this.all(
      ['action = ?', action],
      ['lower(actor_name COLLATE "C") = ?', actor?.toLowerCase()],
      ['set_name = ?', set],
      ['set_name = ANY(?)', visible],
      // Whatever is not allowed shows as denied, so no edit can hide a row from the filter and leave it the same to a check.
      [`(outcome = 'allowed') = ?`, outcome && outcome === 'allowed'],
    );
  }

  get period(): string {
    return this.all(['time >= ?', this.filter.since], ['time < ?', this.filter.until]);
  }

  get page(): string {
    return this.all(['id > ?', this.filter.after], ['id < ?', this.filter.before]);
  }

  private all(...conditions: [text: string, value: unknown][]): string {
    const given = conditions.filter(([, value]) => value !== undefined);
    return given.map(([text, value]) => text.replace('?', () => this.add(value))).join(' AND ') || 'true';
  }
}
