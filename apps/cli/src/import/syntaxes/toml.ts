import { parseJson } from '@sealpost/protocol';
import { parse as parseToml, TomlError } from 'smol-toml';
import { type Document, isScalar, parseAllDocuments, visit } from 'yaml';
import { unreadable } from './errors.ts';
import type { Leaf } from './flatten.ts';

/** To YAML, `{hunter2}` is a key with no value and `&hunter2` an anchor, but whoever typed them meant a password. */
function refuseUnquoted(document: Document, text: string, fileName: string): void {
  visit(document, {
    Pair(_, { key, value }) {
      if (
        value !== null &&
        !(isScalar(value) && value.anchor && value.value === '' && value.type === 'PLAIN')
      )
        return;
      const line = text.slice(0, isScalar(key) ? key.range?.[0] : 0).split('\n').length;
      throw unreadable(
        `${fileName}:${line}`,
        'a value starts with { or &, which YAML does not take as text',
        'put the value in quotes',
      );
    },
  });
}

/** Under the failsafe schema every scalar stays as it was typed. */
export function readYaml(text: string, fileName: string, kind = 'YAML'): unknown[] {
  const documents = parseAllDocuments(text.replace(/\r(?!\n)/g, '\n'), {
    schema: 'failsafe',
    merge: true,
    logLevel: 'silent',
  });
  return documents.flatMap((document) => {
    const [fault] = [...document.errors, ...document.warnings];
    const where = `${fileName}:${fault?.linePos?.[0].line ?? 1}`;
    if (fault)
      throw unreadable(
        where,
        `this is not ${kind} that can be imported (${fault.code.toLowerCase().replaceAll('_', ' ')})`,
      );
    refuseUnquoted(document, text, fileName);
    try {
      const content: unknown = document.toJS();
      return content ? [content] : [];
    } catch {
      throw unreadable(fileName, 'an alias cannot be resolved; quote a value that starts with *');
    }
  });
}

/** The parser's own message quotes the text. */
function suspectIn(json: string): string {
  const bare = json.replace(/"(?:\\.|[^"\\\n])*"/g, '""');
  const at = bare.search(/,\s*[\]}]|\/[/*]|[#']/);
  if (at < 0) return '';
  const what = { ',': 'a comma with nothing after it', "'": 'single quotes' }[bare.charAt(at)];
  return `: line ${bare.slice(0, at).split('\n').length} has ${what ?? 'a comment'}`;
}

/** JSON is YAML too, and that reader keeps a number's digits and finds a repeated key. */
export function readJson(text: string, fileName: string): unknown[] {
  const suspect = parseJson(text) === undefined ? suspectIn(text) : undefined;
  // With no suspect, the YAML reader may at least know the line.
  const documents = suspect ? [] : readYaml(text, fileName, 'JSON');
  if (suspect !== undefined) throw unreadable(fileName, `this is not valid JSON${suspect}`);
  return documents;
}

const TOML_TOKEN =
  /"""(?:\\[^]|[^\\])*?"{3,5}|'''[^]*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#.*|[\n=,[\]{}]|\d{4}-\d\d-\d\d \d[\w:.+-]*|[\w:.+-]+/g;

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

export function readToml(text: string, fileName: string): unknown[] {
  try {
    return [parseToml(quoteBareValues(text.replace(/\r\n?/g, '\n')))];
  } catch (error) {
    throw unreadable(
      error instanceof TomlError ? `${fileName}:${error.line}` : fileName,
      'this is not valid TOML',
    );
  }
}

/** INI readers disagree about comments after a value and lines that go on, so those stop the import. */
export function readIni(text: string, fileName: string): Leaf[] {
  let section: string[] = [];
  return text.split(/\r\n?|\n/).flatMap((raw, index): Leaf[] => {
    const [line, where] = [raw.trim(), `${fileName}:${index + 1}`];
    if (line === '' || /^[;#]/.test(line)) return [];
    const heading = /^\[([^\]]+)\]\s*([;#].*)?$/.exec(line)?.[1];
    if (heading) {
      section = heading.replaceAll('"', '').trim().split(/\s+/);
      return [];
    }
    const at = line.search(/[=:]/);
    if (at < 1) throw unreadable(where, 'this is neither a [section] nor "key = value"');
    const value = line.slice(at + 1).trim();
    const quoted = /^(["'])(.*?)\1(?:\s+[;#].*)?$/.exec(value)?.[2];
    if (quoted === undefined && /\s[;#]|\\$/.test(value))
      throw unreadable(where, 'the value may end in a comment, or go on below', 'put the value in quotes');
    return [[[...section, line.slice(0, at).trim()], quoted ?? value]];
  });
}
