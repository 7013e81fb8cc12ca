import { auditRecord, type AuditRow } from '@sealpost/client';
import { printable } from '@sealpost/protocol';
import { paint } from '../../terminal/style.ts';

export const CSV_HEADING = 'id,time,action,outcome,actor,actorKind,actorId,address,set,version,detail';

/** A spreadsheet runs a cell that starts like a formula, unless an apostrophe stands before it. */
function csvCell(value: string | number | null): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = printable(value).replace(/^(?=\s*[=+\-@\uff1d\uff0b\uff0d\uff20])/, "'");
  return /[",;]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function csvLine(row: AuditRow): string {
  return Object.values(auditRecord(row)).map(csvCell).join(',');
}

export const TABLE_HEADING = ['ID', 'TIME', 'ACTION', 'OUTCOME', 'WHO', 'FROM', 'SET', 'DETAIL'];

/** Every field is the server's text, so none may reach the terminal as it is. */
export function tableCells({
  id,
  time,
  action,
  outcome,
  actorName,
  actorKind,
  address,
  set,
  version,
  detail,
}: AuditRow): string[] {
  const where = set === null ? '-' : version === null ? set : `${set} v${version}`;
  const when = new Date(time).toISOString().replace(/\.\d+/, '');
  const rest = [actorName ?? `(${actorKind})`, address, where, detail?.slice(0, 80) ?? ''].map(printable);
  return [
    String(id),
    when,
    printable(action),
    paint(outcome === 'denied' ? 'red' : 'green', outcome),
    ...rest,
  ];
}
