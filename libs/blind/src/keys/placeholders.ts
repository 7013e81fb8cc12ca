import { randomInt } from 'node:crypto';

const CLASSES = ['0123456789', 'abcdef', 'ghijklmnopqrstuvwxyz', 'ABCDEF', 'GHIJKLMNOPQRSTUVWXYZ'];
const LEAST_RANDOM = 16;
/** Only prefixes that vendors publish: the start of any other value may be as secret as its end. */
const PREFIX =
  /^([spr]k_(live|test)_|sk-(ant-(api|oat|admin)\d\d-|proj-|or-v1-)?|gh[opsur]_|github_pat_|glpat-|xox[abps]-|xapp-|npm_|hf_|gsk_|re_|dop_v1_|SG\.|A[KS]IA|AIza|eyJ)/;
/** UUIDs, JWTs and `user:password` pairs, whose separators clients look for. */
const GROUPED = /^([0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}|\w[\w-]{7,}([.:][\w-]{8,}){1,2})$/i;

const pick = (from: string): string => from.charAt(randomInt(from.length));

/** Random, with the value's length and kinds of character, and a prefix such as `sk_live_`, since clients check those. */
export function placeholderFor(value: string): string {
  const prefix = PREFIX.exec(value)?.[0] ?? '';
  const rest = value.slice(prefix.length);
  // A key's alphabet is no secret, but which kind of character stands where would be.
  const alphabet =
    CLASSES.filter((characters) => new RegExp(`[${characters}]`).test(rest)).join('') || CLASSES.join('');
  const separators = GROUPED.test(rest) ? (/[.:]/.test(rest) ? ['.', ':'] : ['-']) : [];
  const characters = Array.from({ length: Math.max(rest.length, LEAST_RANDOM) }, (_, at) =>
    separators.includes(rest.charAt(at)) ? rest.charAt(at) : pick(alphabet),
  );
  return prefix + characters.join('');
}
