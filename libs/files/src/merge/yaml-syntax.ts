import { parseDocument, type ParsedNode } from 'yaml';
import { TextFault } from '../disk/faults.ts';

/** The nodes of a YAML text, with their offsets. Throws a `TextFault`: the parser's own message quotes the line. */
export function locateYaml(text: string, schema: 'core' | 'failsafe'): ParsedNode | null {
  const { errors, contents } = parseDocument(text, { schema, prettyErrors: false });
  const [error] = errors;
  if (!error) return contents;
  const fault = error.code.toLowerCase().replaceAll('_', ' ');
  const hint =
    error.code === 'MULTIPLE_DOCS'
      ? 'keep one document in the file'
      : 'check the indentation, and quote text that holds : # { or [';
  throw new TextFault(error.pos[0], `this is not valid YAML (${fault})`, hint);
}
