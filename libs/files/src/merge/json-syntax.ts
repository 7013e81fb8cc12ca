import { TextFault } from '../disk/faults.ts';

export interface JsonNode {
  start: number;
  end: number;
  kind: 'object' | 'array' | 'scalar';
  /** An array's keys are its indices. */
  members: JsonMember[];
}

interface JsonMember {
  key: string;
  start: number;
  value: JsonNode;
}

const BLANK = /(?:[ \t\r\n]+|\/\/[^\n]*|\/\*[^]*?\*\/)*/y;
// eslint-disable-next-line no-control-regex
const STRING = /"(?:[^"\\\x00-\x1f]+(?=["\\])|\\["\\/bfnrt]|\\u[\da-fA-F]{4})*"/y;
const WORD = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const DEEPEST = 200;

/** The offset of the next thing that is neither white space nor a comment. */
export function skipBlank(text: string, offset: number): number {
  BLANK.lastIndex = offset;
  BLANK.test(text);
  return BLANK.lastIndex;
}

/** Finds where each value stands. Comments and trailing commas pass, as settings files often have them. */
export function locateJson(text: string): JsonNode {
  let at = 0;
  const next = (): string | undefined => text[(at = skipBlank(text, at))];
  const expected = (what: string): TextFault =>
    new TextFault(at, `this is not valid JSON (expected ${what})`, 'mend the file');
  const take = (pattern: RegExp): string | undefined => {
    pattern.lastIndex = at;
    const found = pattern.exec(text)?.[0];
    at += found?.length ?? 0;
    return found;
  };
  const readKey = (): string => {
    const key = take(STRING);
    if (key === undefined) throw expected('a key in double quotes');
    if (next() !== ':') throw expected('a colon');
    at++;
    return JSON.parse(key) as string;
  };
  const readValue = (depth: number): JsonNode => {
    const opener = next();
    const start = at;
    if (opener !== '{' && opener !== '[') {
      if (!take(STRING) && !take(WORD)) throw expected('a value');
      return { start, end: at, kind: 'scalar', members: [] };
    }
    if (depth > DEEPEST) throw expected(`at most ${DEEPEST} levels`);
    const [kind, closer] = opener === '{' ? (['object', '}'] as const) : (['array', ']'] as const);
    const members: JsonMember[] = [];
    for (at++; next() !== closer;) {
      members.push({
        start: at,
        key: kind === 'object' ? readKey() : String(members.length),
        value: readValue(depth + 1),
      });
      if (next() === ',') at++;
      else if (next() !== closer) throw expected(`a comma or ${closer}`);
    }
    return { start, end: ++at, kind, members };
  };
  const root = readValue(0);
  if (next() !== undefined) throw expected('the end of the file');
  return root;
}
