import { TextFault } from '../disk/faults.ts';
import { indentAt, insertLines, lineEndOf, lineStart, setTwice, type Setting, splice } from './editing.ts';

export const NETRC_FIELDS = ['login', 'password', 'account'];
const KEYWORDS = [...NETRC_FIELDS, 'machine', 'default', 'macdef'];

interface Word {
  text: string;
  start: number;
  end: number;
}

interface Entry {
  /** Nothing for the `default` entry. */
  host: string | undefined;
  start: number;
  end: number;
  fields: { keyword: Word; value: Word }[];
}

function readEntries(text: string): { entries: Entry[]; endsInMacro: boolean } {
  const words = /"(?:[^"\\\n]|\\.)*"(?!\S)|\S+/g;
  const next = (): Word | undefined => {
    const match = words.exec(text);
    return match ? { text: match[0], start: match.index, end: words.lastIndex } : undefined;
  };
  const skipTo = (pattern: RegExp): boolean => {
    const distance = text.slice(words.lastIndex).search(pattern);
    words.lastIndex = distance < 0 ? text.length : words.lastIndex + distance;
    return distance >= 0;
  };
  const entries: Entry[] = [];
  let endsInMacro = false;
  for (let keyword = next(); keyword; keyword = next()) {
    const { start, end } = keyword;
    const invalid = (cause: string): TextFault =>
      new TextFault(
        start,
        `this is not valid netrc (${cause})`,
        'write machine HOST login NAME password TEXT',
      );
    if (keyword.text.startsWith('#')) skipTo(/\n/);
    else if (keyword.text === 'macdef') endsInMacro = !skipTo(/\n\r?\n/);
    else if (keyword.text === 'default') entries.push({ host: undefined, start, end, fields: [] });
    else {
      const [value, entry] = [next(), entries.at(-1)];
      if (!value) throw invalid('a word has no value');
      if (keyword.text === 'machine') {
        entries.push({ host: value.text.replaceAll('"', ''), start, end: value.end, fields: [] });
      } else if (entry && [...NETRC_FIELDS, 'user', 'port', 'protocol'].includes(keyword.text)) {
        entry.fields.push({ keyword, value });
        entry.end = value.end;
      } else throw invalid('expected machine, login or password');
    }
  }
  return { entries, endsInMacro };
}

export function mergeNetrc(text: string, { keys: [host = '', field = ''], value, name }: Setting): string {
  const { entries, endsInMacro } = readEntries(text);
  const [entry, again] = entries.filter((one) => one.host?.toLowerCase() === host.toLowerCase());
  if (again) throw setTwice(again.start, host);
  // Quoting came late to netrc, and many readers still lack it.
  if (!/^[^#'][^]*$/.test(value) || /[\s\p{Cc}"\\]/u.test(value) || KEYWORDS.includes(value)) {
    const why = 'it is empty or a keyword, holds a space, " or \\, or starts with # or \'';
    throw new TextFault(entry?.start ?? 0, `netrc cannot carry ${name}: ${why}`, 'choose another value');
  }
  if (!entry) {
    const line = `machine ${host} ${field} ${value}`;
    // Readers stop at `default`, so it has to stay last.
    const fallback = entries.find((one) => one.host === undefined);
    if (fallback) return splice(text, fallback.start, fallback.start, line + lineEndOf(text));
    return insertLines(text, text.length, endsInMacro ? ['', line] : [line]);
  }
  const spellings = field === 'login' ? [field, 'user'] : [field];
  const [found, twice] = entry.fields.filter(({ keyword }) => spellings.includes(keyword.text));
  if (twice) throw setTwice(twice.keyword.start, field);
  if (found) return splice(text, found.value.start, found.value.end, value);
  // Some readers take a password only after its login.
  const first = entry.fields[0]?.keyword;
  const neighbour = field === 'login' ? first : entry.fields.at(-1)?.keyword;
  const hasOwnLine = neighbour && lineStart(text, neighbour.start) > entry.start;
  const gap = hasOwnLine ? lineEndOf(text) + indentAt(text, neighbour.start) : ' ';
  if (field === 'login' && first) return splice(text, first.start, first.start, `login ${value}${gap}`);
  return splice(text, entry.end, entry.end, `${gap}${field} ${value}`);
}
