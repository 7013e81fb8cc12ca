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

function span(ms: number): string | undefined {
  const unit = SPANS.find(([, length]) => ms >= (length === SPANS[0][1] ? 2 : 1) * length);
  return unit && count(Math.floor(ms / unit[1]), unit[0]);
}

export function ago(time: number | null): string {
  if (time === null) return 'never';
  const elapsed = span(Date.now() - time);
  return elapsed ? `${elapsed} ago` : 'just now';
}

export function timeLeft(until: number): string {
  return span(until - Date.now() + 30_000) ?? 'under a minute';
}

/** Enough of a hash to tell it apart by eye, and to use with `--id`. */
export function short(hash: string): string {
  return hash.slice(0, 16);
}
