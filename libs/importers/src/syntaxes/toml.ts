import { parse as parseToml, TomlError } from 'smol-toml';
import { badLine, unreadable } from '../errors.ts';
import { type Input, linesAt, note } from '../input.ts';

/** A string that never closes is a token too, so that it is passed only once. */
const TOML_TOKEN =
  /"""(?:\\[^]?|[^\\])*?(?:"{3,5}|$)|'''[^]*?(?:'{3,5}|$)|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#[^\n]*|[\n=,[\]{}]|\d{4}-\d\d-\d\d \d[\w:.+-]*|[\w:.+-]+/g;

/** Puts bare values in quotes, since the parser would turn `1.50` and `0x10` into numbers. */
function quoteBareValues(text: string): string {
  const open: string[] = [];
  let inValue = false;
  return text.replace(TOML_TOKEN, (token) => {
    if (token === '=') inValue = true;
    else if (token === '\n') inValue &&= open.length > 0;
    else if (token === ',') inValue = open.at(-1) === '[';
    else if ((token === '[' || token === '{') && inValue) inValue = (open.push(token), token === '[');
    else if (token === ']' || token === '}') inValue = open.pop() !== undefined;
    else if (inValue && /^[\w+-]/.test(token)) return `"${token}"`;
    return token;
  });
}

export function readToml(input: Input): unknown[] {
  const { fileName, text } = input;
  try {
    const root = parseToml(quoteBareValues(text));
    const comments = [...text.matchAll(TOML_TOKEN)].filter(([token]) => token.startsWith('#'));
    note(
      input,
      'left out the comments, by line',
      linesAt(
        text,
        comments.map(({ index }) => index),
      ),
    );
    return [root];
  } catch (error) {
    if (!(error instanceof TomlError)) throw unreadable(fileName, 'this is not valid TOML');
    throw badLine(
      `${fileName}:${error.line}`,
      text.split('\n')[error.line - 1] ?? '',
      'this is not valid TOML',
    );
  }
}
