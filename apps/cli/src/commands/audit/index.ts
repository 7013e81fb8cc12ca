import { setTimeout as sleep } from 'node:timers/promises';
import {
  type AuditQuery,
  auditRecord,
  type AuditRow,
  auditRows,
  droppedThrough,
  listMembers,
  type MemberSession,
  namesOfSets,
  readAudit,
  UnreachableError,
} from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import { AUDIT_ACTIONS, checkName, parseDuration, suggest, toJson, UsageError } from '@sealpost/protocol';
import { type Command, Option } from 'commander';
import { defineReporting, type JsonFlag, positiveInteger, withSet } from '../../define.ts';
import { withSession } from '../../session.ts';
import { columns, notice, print, printText } from '../../terminal/output.ts';
import { paint } from '../../terminal/style.ts';
import { CSV_HEADING, csvLine, TABLE_HEADING, tableCells } from './rows.ts';
import { addVerify } from './verify.ts';

type Format = 'table' | 'json' | 'csv';
type AuditFlags = JsonFlag &
  SetFlags &
  Pick<AuditQuery, 'action' | 'actor' | 'before' | 'limit'> & {
    since?: string;
    until?: string;
    denied?: boolean;
    format: Format;
    follow?: boolean;
  };

function moment(flag: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (/^[\d.]+[a-z]{0,2}$/.test(text)) return Date.now() - parseDuration(flag, text);
  if (/^\d{4}-/.test(text) && !Number.isNaN(Date.parse(text))) return Date.parse(text);
  throw new UsageError(
    `${flag} is neither a date nor an age`,
    'write it like 2026-03-01, 2026-03-01T09:30Z or 24h',
  );
}

async function queryFrom(flags: AuditFlags): Promise<AuditQuery> {
  const action = flags.action?.toUpperCase();
  if (action !== undefined && !(AUDIT_ACTIONS as readonly string[]).includes(action)) {
    throw new UsageError(
      '--action names no action',
      suggest(action, AUDIT_ACTIONS, `use one of ${AUDIT_ACTIONS.join(', ')}`),
    );
  }
  return {
    action,
    actor: flags.actor === undefined ? undefined : checkName('actor', flags.actor),
    set: flags.label === undefined && flags.env === undefined ? undefined : await selectSet(flags),
    outcome: flags.denied ? 'denied' : undefined,
    since: moment('--since', flags.since),
    until: moment('--until', flags.until),
    before: flags.before,
    limit: flags.limit,
  };
}

async function mistypedIn(session: MemberSession, { actor, set }: AuditQuery): Promise<string> {
  const view = await session.catchUp(actor === undefined ? [] : ['fleet']);
  const actors =
    actor === undefined
      ? []
      : [...listMembers(view), ...view.fleet.machines.values()].map(({ name }) => name);
  const doubt = (typed: string | undefined, known: string[]): string | undefined =>
    typed === undefined || known.includes(typed) ? undefined : `: ${suggest(typed, known, 'check the name')}`;
  return doubt(actor, actors) ?? doubt(set, set === undefined ? [] : await namesOfSets(session, view)) ?? '';
}

function show(
  format: Format,
  rows: AuditRow[],
  { heading, streaming }: { heading: boolean; streaming: boolean },
): void {
  if (format === 'csv') print([...(heading ? [CSV_HEADING] : []), ...rows.map(csvLine)]);
  else if (format === 'json' && streaming) print(rows.map((row) => toJson(auditRecord(row))));
  else if (format === 'json') printText(`${toJson(rows.map(auditRecord), 2)}\n`);
  else
    print(
      columns([
        ...(heading ? [TABLE_HEADING.map((title) => paint('bold', title))] : []),
        ...rows.map(tableCells),
      ]),
    );
}

async function follow(
  session: MemberSession,
  query: AuditQuery,
  format: Format,
  lastId: number,
): Promise<never> {
  const dropped = await droppedThrough(session);
  for (let after = lastId; ; await sleep(1000)) {
    try {
      for await (const row of auditRows(session, { ...query, after, limit: Infinity }, dropped)) {
        show(format, [row], { heading: false, streaming: true });
        after = row.id;
      }
    } catch (error) {
      if (!(error instanceof UnreachableError)) throw error;
    }
  }
}

export function addAudit(program: Command): void {
  const audit = defineReporting(
    program,
    'audit',
    'show who did what, newest first',
    'audit --action SECRET_FETCHED --since 24h',
    'audit --limit 10000 --format csv',
  );
  withSet(audit, 'all sets')
    .option('--action <action>', 'only this action, such as SECRET_FETCHED')
    .option('--actor <name>', 'only this member or machine')
    .option('--denied', 'only denials')
    .option('--since <time>', 'from this date, or this long ago, such as 24h')
    .option('--until <time>', 'before this date, or this long ago')
    .option('--limit <rows>', 'how many rows', positiveInteger, 50)
    .option('--before <id>', 'the next page: rows before this one', positiveInteger)
    .addOption(
      new Option('--format <format>', 'how to print').choices(['table', 'json', 'csv']).default('table'),
    )
    .addOption(
      new Option('--follow', 'go on printing new rows, oldest first; JSON comes one object a line').conflicts(
        ['before', 'until'],
      ),
    )
    .action(async (flags: AuditFlags) => {
      const [query, format] = [await queryFrom(flags), flags.json ? 'json' : flags.format];
      await withSession(async (session) => {
        const rows = await readAudit(session, query);
        const [newest, oldest] = [rows[0], rows.at(-1)];
        if (!oldest && format === 'table' && !flags.follow)
          return notice(`No rows match${await mistypedIn(session, query)}.`);
        show(format, flags.follow ? rows.reverse() : rows, { heading: true, streaming: !!flags.follow });
        if (flags.follow) await follow(session, query, format, newest?.id ?? 0);
        if (oldest && rows.length === query.limit && format !== 'json')
          notice(`For older rows, add --before ${oldest.id}`);
      });
    });
  addVerify(audit);
}
