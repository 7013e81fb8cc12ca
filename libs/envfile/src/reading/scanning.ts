// Splits a file as npm dotenv's pattern does, in linear time, and keeps what that pattern throws away.

export interface Statement {
  kind: 'assignment';
  line: number;
  name: string;
  exported: boolean;
  indented: boolean;
  colon: boolean;
  /** What stands between the separator and the comment, untrimmed. */
  source: string;
  /** Whether its quotes closed properly. If not, dotenv reads the line as if it had none. */
  quoted: boolean;
  /** A backslash and a quote end its first line, yet dotenv reads on. */
  overran: boolean;
  comment: string;
  /** Its value, where the file holds that encrypted. */
  opened?: string | undefined;
}

export interface OtherLine {
  kind: 'other';
  line: number;
  text: string;
}

const START = /^\s*(export\s+)?([\w.-]+)(\s*=|:\s)/;
const SPACES = /\s*/y;
const SPACES_IN_LINE = /[^\S\n]*/y;

function skip(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  pattern.test(text);
  return pattern.lastIndex;
}

function endOfLine(text: string, from: number): number {
  const end = text.indexOf('\n', from);
  return end < 0 ? text.length : end;
}

/** dotenv closes at the last quote, up to the first unescaped one, that only a comment or the line's end follows. */
function findClosing(text: string, opening: number): { closing: number; overran: boolean } | undefined {
  const quote = text.charAt(opening);
  if (!/["'`]/.test(quote)) return undefined;
  const firstLineEnd = endOfLine(text, opening);
  let closing: number | undefined;
  let plausible: number | undefined;
  for (let at = text.indexOf(quote, opening + 1); at >= 0; at = text.indexOf(quote, at + 1)) {
    const next = skip(SPACES_IN_LINE, text, at + 1);
    const follower = text.charAt(next);
    if (follower === '' || follower === '\n' || follower === '#') {
      closing = at;
      if (at < firstLineEnd && (follower !== '#' || next > at + 1)) plausible ??= at;
    }
    if (text[at - 1] !== '\\') break;
  }
  return closing === undefined
    ? undefined
    : { closing, overran: plausible !== undefined && plausible < closing };
}

/** `text` has only line feeds for line ends. */
export function* scan(text: string): Generator<Statement | OtherLine> {
  for (let position = 0, line = 1; position < text.length; line++) {
    let end = endOfLine(text, position);
    const content = text.slice(position, end);
    const [start, exported, name, separator] = START.exec(content.trimStart()) ?? [];
    if (!start || !name) yield { kind: 'other', line, text: content };
    else {
      const from = end - content.trimStart().length + start.length;
      const closed = findClosing(text, skip(SPACES, text, from));
      if (closed) end = endOfLine(text, closed.closing);
      const rest = text.slice(from, end);
      const hash = rest.indexOf('#', closed ? closed.closing - from : 0);
      const [source, comment] = hash < 0 ? [rest, ''] : [rest.slice(0, hash), rest.slice(hash)];
      const shape = {
        exported: !!exported,
        indented: /^[ \t]/.test(content),
        colon: !separator?.endsWith('='),
        quoted: !!closed,
        overran: !!closed?.overran,
      };
      yield { kind: 'assignment', line, name, source, comment, ...shape };
      line += source.split('\n').length - 1;
    }
    position = end + 1;
  }
}

/** A statement's value before escapes, and the quote that dotenv strips from it, if any. */
export function unquote({ source }: Statement): { quote: string; inner: string } {
  const text = source.trim();
  const stripped = text.length > 1 && /["'`]/.test(text.charAt(0)) && text.endsWith(text.charAt(0));
  return stripped ? { quote: text.charAt(0), inner: text.slice(1, -1) } : { quote: '', inner: text };
}

export function valueOf(statement: Statement): string {
  if (statement.opened !== undefined) return statement.opened;
  const { inner } = unquote(statement);
  return statement.source.trimStart().startsWith('"')
    ? inner.replaceAll('\\n', '\n').replaceAll('\\r', '\r')
    : inner;
}
