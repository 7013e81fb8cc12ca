import { type Assignment, type EnvDocument, LIMITS } from '@sealpost/protocol';
import { type DecodeOptions, decodeText } from './decoding.ts';
import { type Fault, finding, type Finding, namingInvisible, stopAt } from './findings.ts';
import { describeForeign, fileCipher, foreignValue, importCommand, type Origin } from './foreign.ts';
import { faultOfOtherLine, faultsOf } from './judging.ts';
import { checkFileSize, checkSize, tooLarge } from './limits.ts';
import { dollarFault, Expander, ReferenceFault } from './references.ts';
import { scan, type Statement, valueOf } from './scanning.ts';

export interface ReadOptions extends Origin, DecodeOptions {
  /** Take doubtful lines as npm dotenv reads them. */
  literal?: boolean | undefined;
  /** Resolve `$A`, `${A}` and `${A:-default}` from the file itself. */
  expand?: boolean | undefined;
  /** It is being edited, so there is no file to hand to another tool. */
  isDraft?: boolean;
  /** The caller looks for other tools' values itself, in what it keeps of the document. */
  takesForeign?: boolean;
  /** What each ciphertext in the file opens to. References are judged, and resolved, in that. */
  opened?: ReadonlyMap<string, string>;
}

export interface Reading {
  document: EnvDocument;
  warnings: Finding[];
  /** The lines of which some text is not in the document, or is there in a changed form. */
  lostLines: number[];
}

interface Parsed {
  document: EnvDocument;
  findings: Finding[];
  lostLines: number[];
  /** Where each variable got its value, and its key if that may be shown. */
  places: Map<string, { line: number; key: string | undefined }>;
}

interface Layout {
  statements: (Statement & { above: string; faults: Fault[]; key: string | undefined })[];
  definitions: Map<string, Statement[]>;
  footer: string;
  findings: Finding[];
}

/** After one of these, what looks like a key may be a piece of a secret that lost its quotes. */
const LOSES_TRACK: Fault[] = ['unclosed_quote', 'ambiguous_quote', 'nested_yaml', 'wrapped_value'];

const LOSES_TEXT: Fault[] = ['hash_cuts_value', 'windows_path'];

const itemsIn = (text: string): ReturnType<typeof scan> => scan(text.replace(/\r\n?/g, '\n'));

/** Every value as it is written, for a caller who decrypts some before the file is judged. */
export function valuesWritten(text: string): Assignment[] {
  return [...itemsIn(text)].flatMap((item) =>
    item.kind === 'other' ? [] : [{ name: item.name, value: valueOf(item) }],
  );
}

function otherLineFinding(fault: Fault, line: number, text: string): Finding {
  const isAboutName = fault === 'invalid_key' || fault === 'not_assignment';
  return namingInvisible(finding(fault, line), isAboutName ? text.trim().replace(/[=#].*/s, '') : '');
}

function layOut(text: string, { fileName, opened }: ReadOptions): Layout {
  const layout: Layout = { statements: [], definitions: new Map(), footer: '', findings: [] };
  let [before, trustKeys] = ['', true];
  for (const item of itemsIn(text)) {
    if (item.kind === 'other') {
      const fault = faultOfOtherLine(item.text);
      if (fault) layout.findings.push(otherLineFinding(fault, item.line, item.text));
      if (fault && fault !== 'foreign_comment') trustKeys = false;
      layout.footer += `${item.text.trim()}\n`;
    } else {
      const earlier = layout.definitions.get(item.name) ?? [];
      if (opened) item.opened = opened.get(valueOf(item));
      const faults = faultsOf(item, before);
      const key = trustKeys && !faults.includes('wrapped_value') ? item.name : undefined;
      const statement = { ...item, above: earlier.length > 0 ? '' : layout.footer, faults, key };
      if (earlier.length === 0) layout.footer = '';
      earlier.push(statement);
      layout.definitions.set(item.name, earlier);
      const tooMany =
        layout.statements.push(statement) > 2 * LIMITS.setVariables ||
        layout.definitions.size > LIMITS.setVariables;
      if (tooMany) throw tooLarge(fileName, '10,000 variables');
      if (faults.some((fault) => LOSES_TRACK.includes(fault)) || /^\s*[[{]\s*$/.test(item.source))
        trustKeys = false;
    }
    before = item.kind === 'other' ? item.text : item.source;
  }
  return layout;
}

function evaluate(
  statement: Statement,
  layout: Layout,
  expander: Expander | undefined,
): { value: string; fault?: Fault | undefined } {
  if (!expander) return { value: valueOf(statement), fault: dollarFault(statement, layout.definitions) };
  try {
    const value = expander.valueOf(statement);
    return {
      value,
      fault: /\$[($]/.test(valueOf(statement)) && dollarFault(statement, new Map()) ? 'dollar' : undefined,
    };
  } catch (error) {
    if (error instanceof ReferenceFault) return { value: valueOf(statement), fault: error.fault };
    throw error;
  }
}

/** Reads decoded text, and reports every finding without stopping at any. */
export function parseEnvText(text: string, options: ReadOptions): Parsed {
  const { fileName, expand } = options;
  const layout = layOut(text, options);
  const expander = expand ? new Expander(layout.definitions, fileName) : undefined;
  const variables = new Map<string, Assignment>();
  const places: Parsed['places'] = new Map();
  const lostLines: number[] = [];
  const { findings, footer } = layout;
  for (const statement of layout.statements) {
    const { name, line, above, comment, faults, key } = statement;
    const { value, fault } = evaluate(statement, layout, expander);
    const earlier = variables.get(name);
    if (fault) faults.push(fault);
    if (earlier) faults.push(value === '' && earlier.value !== '' ? 'emptied' : 'duplicate');
    if (Buffer.byteLength(`${name}=${value}`) > LIMITS.environmentEntryBytes) faults.push('too_long');
    for (const code of faults)
      findings.push(namingInvisible(finding(code, line, key), code === 'invisible_character' ? value : ''));
    const beside = faults.includes('hash_cuts_value') ? '' : comment.trimEnd();
    if (faults.some((code) => LOSES_TEXT.includes(code))) lostLines.push(line);
    if (earlier && (earlier.value !== value || (earlier.beside && beside && earlier.beside !== beside)))
      lostLines.push(places.get(name)?.line ?? line);
    places.set(name, { line, key });
    variables.set(name, { ...earlier, name, value, ...(above && { above }), ...(beside && { beside }) });
  }
  const document = { variables: [...variables.values()], ...(footer && { footer }) };
  return { document, findings, lostLines, places };
}

/** One for each tool, since a file of theirs has such a value on every line. */
function foreignFindings({ document, places }: Parsed, options: ReadOptions): Finding[] {
  const byTool = new Map<string, Finding>();
  for (const { name, value } of document.variables) {
    const [foreign, place] = [foreignValue(value), places.get(name)];
    if (!foreign || !place || byTool.has(foreign.tool)) continue;
    byTool.set(foreign.tool, {
      ...finding('foreign_value', place.line, place.key),
      ...describeForeign(foreign, options.isDraft ? undefined : options),
      foreign: {
        tool: foreign.tool,
        kind: options.isDraft && foreign.kind === 'encrypted' ? 'ciphertext' : foreign.kind,
      },
    });
  }
  return [...byTool.values()];
}

function refuseEncryptedFile(bytes: Uint8Array, origin: Origin): void {
  const tool = fileCipher(bytes);
  if (tool === undefined || tool === 'git-crypt') return;
  const advice = { cause: `encrypted by ${tool}`, fix: `use: ${importCommand(origin)}` };
  stopAt(origin.fileName, [{ ...finding('encrypted_file', 1), ...advice }]);
}

/** Gives the values that npm dotenv gives, or throws an EnvFileError where those would probably be wrong. */
export function readEnvFile(bytes: Uint8Array, options: ReadOptions): Reading {
  checkFileSize(options.fileName, bytes);
  refuseEncryptedFile(bytes, options);
  const parsed = parseEnvText(decodeText(bytes, options), options);
  const { document, lostLines } = parsed;
  const findings = [...parsed.findings, ...(options.takesForeign ? [] : foreignFindings(parsed, options))];
  findings.sort((left, right) => left.line - right.line);
  stopAt(
    options.fileName,
    findings.filter(({ severity }) => severity === 'stop' || (severity === 'doubt' && !options.literal)),
  );
  checkSize(options.fileName, document);
  return { document, lostLines, warnings: findings.map((found) => ({ ...found, severity: 'warn' })) };
}
