import { decodeText } from '@sealpost/envfile';
import { type EnvDocument, parseJson, type SealpostError } from '@sealpost/protocol';
import { readAloud, type ReadingFlags } from '../commands/secrets/env-file.ts';
import { inputName, readInput } from '../input.ts';
import { decrypt, type DecryptFlags } from './decrypting.ts';
import { decryptDotenvx, isDotenvx } from './dotenvx.ts';
import { unreadable } from './errors.ts';
import { leavesOfDocuments } from './exports.ts';
import { flatten } from './flatten.ts';
import { readIni, readJson, readToml, readYaml } from './syntaxes.ts';

type Syntax = 'dotenv' | 'json' | 'yaml' | 'toml' | 'ini';
export type ImportFlags = ReadingFlags & DecryptFlags & { format?: Syntax };

export interface Imported {
  source: string;
  document: EnvDocument;
}

const BY_ENDING: Record<string, Syntax> = {
  json: 'json',
  yml: 'yaml',
  yaml: 'yaml',
  toml: 'toml',
  ini: 'ini',
  cfg: 'ini',
  env: 'dotenv',
};

function unknownFormat(fileName: string): SealpostError {
  return unreadable(
    fileName,
    'its format is unknown',
    'import reads .env, JSON, YAML, TOML and INI, plain or encrypted: see "sealpost import --help"',
  );
}

/** Text in any code page has next to no control bytes; UTF-16 has many, but then also its mark or its NULs. */
function isBinary(bytes: Buffer): boolean {
  const share = (isCounted: (byte: number) => boolean): number =>
    bytes.filter(isCounted).length / bytes.length;
  const mayBeUtf16 = /^(fffe|feff)/.test(bytes.toString('hex', 0, 2)) || share((byte) => byte === 0) > 0.2;
  return !mayBeUtf16 && share((byte) => byte < 9 || (byte > 13 && byte < 26)) > 0.03;
}

/** By the name, less an encryption's ending; else by the first line that says anything. */
function syntaxOf(fileName: string, text: string): Syntax {
  const ending =
    /\.(\w+)$/.exec(fileName.toLowerCase().replace(/\.(age|gpg|pgp|asc|enc|vault)$/, ''))?.[1] ?? '';
  const known = Object.hasOwn(BY_ENDING, ending) ? BY_ENDING[ending] : undefined;
  if (known) return known;
  if (/^\s*[{[]/.test(text) && parseJson(text) !== undefined) return 'json';
  if (/^\[.+\]\s*$/m.test(text))
    throw unreadable(
      fileName,
      'its format is unknown: it may be TOML or INI',
      'add --format toml, or --format ini',
    );
  const first = /^[^\S\n]*([^\s#].*)/m.exec(text)?.[1] ?? '';
  if (/^(export\s+)?[\w.-]+\s*=/.test(first)) return 'dotenv';
  if (/^(---|["']?[\w.-]+["']?:(\s|$))/.test(first)) return 'yaml';
  throw unknownFormat(fileName);
}

export async function readImport(path: string, flags: ImportFlags): Promise<Imported> {
  const [fileName, file] = [inputName(path), await readInput(path)];
  const { tool, plain = file } = (await decrypt(file, fileName, flags)) ?? {};
  if (isBinary(plain)) throw unknownFormat(fileName);
  const text = decodeText(plain, { fileName, encoding: flags.encoding });
  if (text.trim() === '') throw unreadable(fileName, 'it is empty', 'check how it was exported');
  if (text.startsWith('```'))
    throw unreadable(fileName, 'it starts with a Markdown fence', 'remove the lines of backticks');
  const syntax = flags.format ?? syntaxOf(fileName, text);
  const described = (source: string, document: EnvDocument): Imported => {
    // A failed export leaves an empty file, and importing that would empty the set.
    if (document.variables.length === 0)
      throw unreadable(fileName, 'it holds no values', 'check how it was exported');
    return { source: tool ? `${source}, encrypted by ${tool}` : source, document };
  };
  if (syntax === 'dotenv') {
    const literal = flags.literal ?? text.includes('DOTENV_PUBLIC_KEY');
    const { document } = readAloud(plain, { ...flags, fileName, literal });
    return isDotenvx(document)
      ? described('.env, encrypted by dotenvx', await decryptDotenvx(document, path, flags.identity))
      : described('.env', document);
  }
  const read = { json: readJson, yaml: readYaml, toml: readToml };
  const { source, leaves } =
    syntax === 'ini'
      ? { source: undefined, leaves: readIni(text, fileName) }
      : leavesOfDocuments(read[syntax](text, fileName), fileName);
  return described(source ?? syntax.toUpperCase(), { variables: flatten(leaves, fileName) });
}
