import { styleText } from 'node:util';

export type Tone = 'bold' | 'dim' | 'green' | 'yellow' | 'red';

export function paint(tone: Tone, text: string, stream: NodeJS.WriteStream = process.stdout): string {
  const coloured = stream.isTTY && !process.env.NO_COLOR && process.env.TERM !== 'dumb';
  return coloured ? styleText(tone, text, { validateStream: false }) : text;
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;
}

const SPANS = [
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;

export function ago(time: number | null): string {
  if (time === null) return 'never';
  const elapsed = Date.now() - time;
  const span = SPANS.find(([, ms]) => elapsed >= ms);
  return span ? `${count(Math.floor(elapsed / span[1]), span[0])} ago` : 'just now';
}

/** Enough of a hash to tell it apart by eye, and to use with `--id`. */
export function short(hash: string): string {
  return hash.slice(0, 16);
}
