const rows: string[][] = [];

export const fixed = (value: number, digits = 0): string =>
  value.toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits });

/** Adds a line to the table. A miss makes the run fail. */
export function figure(name: string, result: string, from: string, bound: string, met: boolean): void {
  rows.push([name, result, from, met ? bound : `${bound}: MISSED`]);
  console.error(`${name}: ${result} (${from})`);
  if (!met) process.exitCode = 1;
}

export function ratioAtMost(name: string, [value = NaN, base = NaN]: number[], most: number): void {
  figure(
    name,
    `${fixed(value / base, 2)} times`,
    `${fixed(value)} ms, ${fixed(base)} ms`,
    `${most} at most`,
    value / base <= most,
  );
}

export function atMost(name: string, value: number, unit: string, from: string, most: number): void {
  figure(
    name,
    `${fixed(value, value < 20 && !Number.isInteger(value) ? 1 : 0)} ${unit}`,
    from,
    `${most} at most`,
    value <= most,
  );
}

export function table(): string {
  return [['Figure', 'Result', 'From', 'Bound'], ['---', '---', '---', '---'], ...rows]
    .map((row) => `| ${row.join(' | ')} |`)
    .join('\n');
}
