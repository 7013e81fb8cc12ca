import { FILTERS } from '../secrets/filters.ts';

const SHORTEST = 4;
const ORDINARY = /^(true|false|null|none)$/i;

/** The ways in which a value tends to turn up in output: as it is, line by line, and in common encodings. */
export function textsToHide(value: string): string[] {
  const worthHiding = (text: string): boolean =>
    text.trim().length >= SHORTEST && !ORDINARY.test(text.trim());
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
