import { quoteForUrl } from '@sealpost/envfile/quoting';

const SHORTEST = 4;
const LITERAL = /^(true|false|null|none)$/i;

/** Inside a longer text, such as Basic credentials: at each of three offsets, the characters that the value alone decides. */
function withinBase64(bytes: Buffer): string[] {
  if (bytes.length < 2 * SHORTEST) return [];
  return [0, 1, 2].map((offset) =>
    Buffer.concat([Buffer.alloc(offset), bytes])
      .toString('base64')
      .slice(Math.ceil((offset * 4) / 3), Math.floor(((offset + bytes.length) * 4) / 3)),
  );
}

/** What a value looks like in JSON, in a URL and in base64. */
export function encodingsOf(value: string): string[] {
  const json = JSON.stringify(value).slice(1, -1);
  const url = quoteForUrl(value);
  return [
    json,
    json.replaceAll('/', '\\/'),
    json.replace(/[^ -~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`),
    encodeURIComponent(value),
    url,
    url.replaceAll('%2F', '/'),
    url.replaceAll('%20', '+'),
    Buffer.from(value).toString('base64').replace(/=+$/, ''),
    ...withinBase64(Buffer.from(value)),
  ];
}

/** The ways in which a value tends to turn up in output: as it is, line by line, and in common encodings. */
export function textsToHide(value: string): string[] {
  const worthHiding = (text: string): boolean => text.trim().length >= SHORTEST && !LITERAL.test(text.trim());
  if (!worthHiding(value)) return [];
  const lines = value.split(/[\r\n]+/).map((line) => line.trim());
  return [...new Set([value, ...lines, ...encodingsOf(value)])].filter(worthHiding);
}

/** Words, small numbers, host names, paths, time zones, addresses, and URLs with no password or query: what any project repeats. */
const ORDINARY = [
  /^.{0,7}$/s,
  /^[A-Z]?[a-z]{1,15}$|^[A-Z]{1,15}$|^[a-z]{1,12}([ _-][a-z]{1,12}){1,2}$/,
  /^[\d.:]{1,15}$/,
  /^([\w.+-]+@)?[a-z\d-]+(\.[a-z\d-]+)*\.[a-z]{2,12}(:\d+)?$/,
  /^([a-z+]+:\/\/[\w.-]*(:\d+)?|[.~]{0,2})(\/[\w.-]{0,19})*$/,
  /^[A-Z][a-z]+(\/[A-Za-z_.-]{0,19})*$/,
  /^-----(BEGIN|END) /,
];

export function isOrdinary(text: string): boolean {
  return ORDINARY.some((pattern) => pattern.test(text));
}
