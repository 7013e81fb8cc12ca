import { parseJson } from '@sealpost/protocol';
import { badLine, unreadable } from '../errors.ts';
import { type Input, linesAt } from '../input.ts';
import { readYaml } from './yaml.ts';

const SUSPECTS: Record<string, string> = {
  ',': 'a comma with nothing after it',
  "'": 'single quotes',
  '/': 'a comment',
  '#': 'a comment',
  N: 'NaN without quotes',
  I: 'Infinity without quotes',
};

/** The parser's own message quotes the text. */
function refuseSuspect({ fileName, text }: Input): void {
  const bare = text.replace(/"[^"\\\n]*(?:\\.[^"\\\n]*)*"?/g, '""');
  const at = bare.search(/,\s*[\]}]|\/[/*]|[#']|NaN|Infinity|[^\t\n -~]/);
  if (at < 0) return;
  const what = SUSPECTS[bare.charAt(at)] ?? 'a stray character';
  const cause = `this is not valid JSON: line ${linesAt(bare, [at]).join()} has ${what}`;
  throw badLine(fileName, bare.charAt(at), cause);
}

/** JSON is YAML too, and that reader keeps a number's digits and finds a repeated key. */
export function readJson(input: Input): unknown[] {
  if (parseJson(input.text) !== undefined) return readYaml(input, 'JSON');
  refuseSuspect(input);
  // With no suspect, the YAML reader may at least know the line. It is slow over a large file of errors.
  if (input.text.length < 30_000) readYaml(input, 'JSON');
  throw unreadable(input.fileName, 'this is not valid JSON');
}
