import { stripVTControlCharacters } from 'node:util';
import { printable } from '@sealpost/protocol';
import type { JsonFlag } from '../define.ts';
import { endProgress } from './progress.ts';
import { paint } from './style.ts';

export function printText(text: string): void {
  endProgress();
  process.stdout.write(text);
}

export function print(lines: readonly string[]): void {
  printText(lines.map((line) => `${line}\n`).join(''));
}

export function notice(text: string): void {
  endProgress();
  process.stderr.write(`${text}\n`);
}

export function warn(text: string): void {
  notice(`${paint('yellow', 'warning:', process.stderr)} ${printable(text)}`);
}

/** Times are fields whose names end in `At`, and print as ISO 8601. A `set` also comes as `label` and `env`. */
function forJson(key: string, value: unknown): unknown {
  if (key.endsWith('At') && typeof value === 'number') return new Date(value).toISOString();
  if (typeof value !== 'object' || value === null || !('set' in value) || typeof value.set !== 'string')
    return value;
  const [label, env] = value.set.split('/');
  return { label, env, ...value };
}

export function asJson(data: unknown): string {
  return JSON.stringify(data, forJson, 2);
}

/** Prints a command's result on stdout: `data` for `--json`, else the lines. */
export function report(flags: JsonFlag, data: unknown, lines: readonly string[]): void {
  print(flags.json ? [asJson(data)] : lines);
}

export function columns(rows: readonly (readonly string[])[]): string[] {
  const width = (cell: string): number => stripVTControlCharacters(cell).length;
  const widths: number[] = [];
  for (const row of rows)
    row.forEach((cell, index) => (widths[index] = Math.max(widths[index] ?? 0, width(cell))));
  return rows.map((row) =>
    row
      .map((cell, index) => cell + ' '.repeat((widths[index] ?? 0) - width(cell)))
      .join('  ')
      .trimEnd(),
  );
}

/** Prints a list as a table, or says on stderr how to fill an empty one. */
export function reportList<Item>(
  flags: JsonFlag,
  items: readonly Item[],
  table: Record<string, (item: Item) => string>,
  whenEmpty: string,
): void {
  if (items.length === 0 && !flags.json) return notice(whenEmpty);
  const heading = Object.keys(table).map((title) => paint('bold', title));
  report(
    flags,
    items,
    columns([heading, ...items.map((item) => Object.values(table).map((cell) => cell(item)))]),
  );
}
