import { randomInt } from 'node:crypto';

const CLASSES = ['0123456789', 'abcdef', 'ghijklmnopqrstuvwxyz', 'ABCDEF', 'GHIJKLMNOPQRSTUVWXYZ'];
const LEAST_RANDOM = 16;

const pick = (from: string): string => from.charAt(randomInt(from.length));

/** Random, with the value's length and kinds of character, and a prefix such as `sk_live_`, since clients check those. */
export function placeholderFor(value: string): string {
  const found = /^(?:[a-z]{2,6}[_-]){1,2}/.exec(value)?.[0] ?? '';
  const prefix = value.length - found.length >= LEAST_RANDOM ? found : '';
  const rest = value.slice(prefix.length);
  // A key's alphabet is no secret, but which kind of character stands where would be.
  const alphabet =
    CLASSES.filter((characters) => new RegExp(`[${characters}]`).test(rest)).join('') || CLASSES.join('');
  const grouped = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(rest);
  const characters = Array.from({ length: Math.max(rest.length, LEAST_RANDOM) }, (_, at) =>
    grouped && rest[at] === '-' ? '-' : pick(alphabet),
  );
  return prefix + characters.join('');
}
