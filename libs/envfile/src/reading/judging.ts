import type { Fault } from './findings.ts';
import { type Statement, unquote } from './scanning.ts';

const LINE_SEPARATOR = /[\u2028\u2029]/;
/** Joiners, direction marks and emoji tags belong in text that is not ASCII; anywhere else they are debris. */
const INVISIBLE =
  /(?![\t\n\u200c-\u200f\u{e0020}-\u{e007f}])[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\ufffd\u3164\u2800]|(?:^|[\t-~])[\u200c-\u200f\u{e0020}-\u{e007f}]/u;
const ODD_SPACE = /(?![ \u3000])\p{Zs}/u;
const TYPOGRAPHIC =
  /^[\p{Pi}\p{Pf}\u201a\u201e\u00b4\u2033\uff02\uff07](?:[^]*[\p{Pi}\p{Pf}\u00b4\u2033\uff02\uff07"'][;,]?|[^\p{Pi}\p{Pf}]*)$/u;
const WINDOWS_PATH = /(?:^|[\s;=,])(?:[A-Za-z]:\\|\\\\[\w.]|\.\.?\\|%\w{1,64}%\\)/;

function isBase64End(line: string): boolean {
  return line.length % 4 === 0 && /^[A-Za-z0-9+/]+={1,2}$/.test(line);
}

function isLongBase64(text: string): boolean {
  return /^[A-Za-z0-9+/]{32}$/.test(text.trimEnd().slice(-32));
}

function swallowsAssignments(inner: string): boolean {
  const lines = inner.split('\n').map((line) => line.trim());
  return lines.slice(1).some((line, index) => {
    const padding =
      isBase64End(line) && (/[a-z]/.test(line) || line.endsWith('==') || isLongBase64(lines[index] ?? ''));
    return !padding && /^(?:export\s+)?[A-Za-z_][\w.-]*=/.test(line);
  });
}

function cutsValue({ source, comment, colon }: Statement): boolean {
  if (comment === '') return false;
  // `A= #fff` is a colour or a password far more often than a comment.
  if (source.trim() === '')
    return (source === '' && !colon && comment.trim() !== '#') || /^#[^\s#]\S*\s*$/.test(comment);
  return source === source.trimEnd();
}

function quotingFault(statement: Statement, quote: string, inner: string): Fault | undefined {
  const { source, comment, quoted, overran } = statement;
  const opening = source.trimStart().charAt(0);
  if (overran) return 'ambiguous_quote';
  if (quoted) {
    if (swallowsAssignments(inner)) return 'swallowed_lines';
    return source.endsWith(quote) && comment.trimEnd().endsWith(quote) ? 'hash_cuts_value' : undefined;
  }
  if (/["'`]/.test(opening) && !(source + comment).trimStart().includes(opening, 1)) return 'unclosed_quote';
  if (cutsValue(statement)) return 'hash_cuts_value';
  if (quote) return /["'`];?\s+(?:export\s+)?[\w.-]+=["'`]/.test(inner) ? 'two_assignments' : 'inner_quotes';
  if (/["'`]/.test(opening)) return 'text_after_quote';
  if (TYPOGRAPHIC.test(inner)) return 'typographic_quotes';
  if (statement.exported && /\s[A-Z_][A-Z0-9_]*=/.test(inner)) return 'two_assignments';
  return /\s\/\/\s|^[^;]*;$/.test(inner) ? 'comment_in_value' : undefined;
}

function escapeFault(quote: string, inner: string): Fault | undefined {
  if (quote === '`') return 'backticks';
  if (quote === "'") return inner.includes("\\'") ? 'kept_backslash' : undefined;
  if (quote !== '"') return undefined;
  // A lone \r is how "CORP\robert" goes wrong.
  if ((WINDOWS_PATH.test(inner) && /\\[nr]/.test(inner)) || /\\r[A-Za-z]/.test(inner)) return 'windows_path';
  return /\\["'\\tuxbf0]/.test(inner) ? 'kept_backslash' : undefined;
}

/** What is wrong with an assignment by itself. `before` is the text of the line above. */
export function faultsOf(statement: Statement, before: string): Fault[] {
  const { name, source, comment, quoted, colon } = statement;
  const { quote, inner } = unquote(statement);
  if (name === '__proto__') return ['invalid_key'];
  if (isBase64End(`${name}=${source.trim()}`) && /[a-z]/.test(name) && isLongBase64(before))
    return ['wrapped_value'];
  if (LINE_SEPARATOR.test((quoted ? source.replace(inner, '') : source) + comment)) return ['line_separator'];
  const oddEdge = ODD_SPACE.test(inner.charAt(0) + inner.slice(-1));
  const faults: (Fault | false | undefined)[] = [
    quotingFault(statement, quote, inner),
    escapeFault(quote, inner),
    INVISIBLE.test(inner) || oddEdge ? 'invisible_character' : ODD_SPACE.test(inner) && 'odd_space',
    quoted && source.slice(0, source.indexOf(quote)).includes('\n') && 'next_line',
    colon && 'colon',
    !/^[A-Za-z_]\w*$/.test(name) && 'unportable_key',
  ];
  return faults.filter((fault) => typeof fault === 'string');
}

/** What is wrong with a line that assigns nothing. */
export function faultOfOtherLine(line: string): Fault | undefined {
  const text = line.trim();
  if (LINE_SEPARATOR.test(text)) return 'line_separator';
  if (text === '' || text.startsWith('#')) return undefined;
  if (/^(?:\/\/|;)/.test(text)) return 'foreign_comment';
  return /^(?:export\s+)?[^\s=]+\s*=[^=]/.test(text) ? 'invalid_key' : 'not_assignment';
}
