import { FILTERS } from '../secrets/filters.ts';

const SHORTEST = 4;
const LITERAL = /^(true|false|null|none)$/i;

/** The ways in which a value tends to turn up in output: as it is, line by line, and in common encodings. */
export function textsToHide(value: string): string[] {
  const worthHiding = (text: string): boolean => text.trim().length >= SHORTEST && !LITERAL.test(text.trim());
  if (!worthHiding(value)) return [];
  const json = JSON.stringify(value).slice(1, -1);
  const encoded = [
    json,
    json.replaceAll('/', '\\/'),
    encodeURIComponent(value),
    FILTERS.url(value),
    Buffer.from(value).toString('base64').replace(/=+$/, ''),
  ];
  const lines = value.split(/[\r\n]+/).map((line) => line.trim());
  return [...new Set([value, ...lines, ...encoded])].filter(worthHiding);
}

/** Words, small numbers, host names, paths, addresses, and URLs with no password or query: what any project repeats. */
const ORDINARY = [
  /^.{0,7}$/s,
  /^[A-Z]?[a-z]{1,15}$|^[A-Z]{1,15}$|^[a-z]{1,12}([ _-][a-z]{1,12}){1,2}$/,
  /^[\d.:]{1,15}$/,
  /^([\w.+-]+@)?[a-z\d-]+(\.[a-z\d-]+)*\.[a-z]{2,12}(:\d+)?$/,
  /^([a-z+]+:\/\/[\w.-]*(:\d+)?|[.~]{0,2}|[A-Z][a-z]+)(\/[\w.-]{0,19})*$/,
  /^-----(BEGIN|END) /,
];

export function isOrdinary(text: string): boolean {
  return ORDINARY.some((pattern) => pattern.test(text));
}
