import { stripVTControlCharacters } from 'node:util';
import { asJson } from '@sealpost/client';
import { printable } from '@sealpost/protocol';
import type { JsonFlag } from '../define.ts';
import { endProgress } from './progress.ts';
import { isPainted, paint } from './style.ts';

// eslint-disable-next-line no-control-regex
const COLOURED = /(\x1b\[\d+m[^\x1b]*\x1b\[\d+m)/;

/** Any line may hold another member's or the server's text. Only the colours that `paint` gave it get through. */
function printableLine(line: string): string {
  return line
    .split(COLOURED)
    .map((part) => (isPainted(part) ? part : printable(part)))
    .join('');
}

function asText(lines: readonly string[]): string {
  return lines.map((line) => `${printableLine(line)}\n`).join('');
}

/** Prints exactly `text`. It is for data that was asked for, and for our own scripts. */
export function printText(text: string): void {
  endProgress();
  process.stdout.write(text);
}

export function print(lines: readonly string[]): void {
  printText(asText(lines));
}

/** A line feed in a string may be someone else's, so several lines come as an array. */
export function notice(text: string | readonly string[]): void {
  endProgress();
  process.stderr.write(asText([text].flat()));
}

export function warn(text: string): void {
  notice(`${paint('yellow', 'warning:', process.stderr)} ${printable(text)}`);
}

/** Prints a command's result on stdout: `data` for `--json`, else the lines. */
export function report(flags: JsonFlag, data: unknown, lines: readonly string[]): void {
  printText(flags.json ? `${asJson(data)}\n` : asText(lines));
}

export function columns(cells: readonly (readonly string[])[]): string[] {
  const rows = cells.map((row) => row.map(printableLine));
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
