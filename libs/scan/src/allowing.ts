import { existsSync, readFileSync, statSync } from 'node:fs';
import { dirname, isAbsolute, join, relative, resolve, sep } from 'node:path';
import { decodeText } from '@sealpost/envfile';
import ignore, { type Ignore } from 'ignore';

export const ALLOW_FILE = '.sealpost-allow';
export const MARK = 'sealpost:allow';

/** Whether the line that starts at `lineStart` holds the mark. */
export function isMarked(text: string, lineStart: number): boolean {
  const lineEnd = /[\r\n]|$/g;
  lineEnd.lastIndex = lineStart;
  return text.slice(lineStart, lineEnd.exec(text)?.index).includes(MARK);
}

function isWithin(folder: string, path: string): boolean {
  const inside = relative(folder, path);
  return inside.split(sep)[0] !== '..' && !isAbsolute(inside);
}

/** Patterns as in .gitignore, for whole files and, with `:LINE` after them, for one line. */
class Patterns {
  private readonly byLine = new Map<number | 'any', Ignore>();

  constructor(
    private readonly folder: string,
    entries: readonly string[],
  ) {
    for (const entry of entries) {
      const [, pattern = '', number] = /^(?:\.\/)?(.*?)(?::(\d+))?$/s.exec(entry.trim()) ?? [];
      const line = number === undefined ? 'any' : Number(number);
      this.byLine.set(line, (this.byLine.get(line) ?? ignore({ ignorecase: false })).add(pattern));
    }
  }

  allows(path: string, line: number): boolean {
    if (path === this.folder || !isWithin(this.folder, path)) return false;
    const inside = relative(this.folder, path);
    return (
      ignore.isPathValid(inside) &&
      [line, 'any' as const].some((key) => this.byLine.get(key)?.ignores(inside))
    );
  }
}

/** Allow files count from here down: the repository's root, so that a stranger's file in /tmp allows nothing. */
function topFolder(scanned: string): string {
  for (let folder = scanned; folder !== dirname(folder); folder = dirname(folder))
    if (existsSync(join(folder, '.git'))) return folder;
  if (isWithin(process.cwd(), scanned)) return process.cwd();
  return statSync(scanned, { throwIfNoEntry: false })?.isDirectory() ? scanned : dirname(scanned);
}

/** What `--allow` and the allow files beside and above a file accept. */
export class AllowList {
  private readonly byFolder = new Map<string, Patterns>();
  private readonly given: Patterns;
  private readonly top: string;

  constructor(scanned: string, patterns: readonly string[]) {
    this.top = topFolder(resolve(scanned));
    this.given = new Patterns(isWithin(process.cwd(), resolve(scanned)) ? process.cwd() : this.top, patterns);
  }

  private patternsIn(folder: string): Patterns {
    let patterns = this.byFolder.get(folder);
    if (!patterns) {
      const fileName = join(folder, ALLOW_FILE);
      const isThere = statSync(fileName, { throwIfNoEntry: false })?.isFile();
      const text = isThere ? decodeText(readFileSync(fileName), { fileName }) : '';
      this.byFolder.set(folder, (patterns = new Patterns(folder, text.split(/[\r\n]+/))));
    }
    return patterns;
  }

  allows(file: string, line: number): boolean {
    const path = resolve(file);
    for (let folder = dirname(path); isWithin(this.top, folder); folder = dirname(folder)) {
      if (this.patternsIn(folder).allows(path, line)) return true;
      if (folder === this.top) break;
    }
    return this.given.allows(path, line);
  }
}
