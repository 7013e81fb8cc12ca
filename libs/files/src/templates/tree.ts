import { readdirSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { SealpostError } from '@sealpost/protocol';
import { FileError, onDisk, TextFault } from '../disk/faults.ts';
import { atPlace } from '../disk/place.ts';
import { LARGEST_FILE_MIB, readFile } from '../disk/read.ts';
import type { Content } from '../disk/replace.ts';
import { textOf } from '../disk/text.ts';
import type { Values } from '../values/values.ts';
import { fillFile } from './engine.ts';

const CODE = 'template_invalid';
const MOST_ENTRIES = 10_000;
const LARGEST_TREE_MIB = 4 * LARGEST_FILE_MIB;
const MARKUP = /\{[{%]/;

export function isWithin(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

export function isFolder(path: string): boolean {
  return onDisk('read', path, () => statSync(path).isDirectory());
}

export function renderFile(path: string, secrets: Values, bytes = readFile(path).bytes): Buffer {
  const text = textOf(bytes, path, CODE);
  try {
    return fillFile(text, secrets);
  } catch (error) {
    throw error instanceof TextFault ? error.in(path, text, CODE) : error;
  }
}

/** Text in a wrong encoding counts as a template, so that it is refused and not copied with its gaps unfilled. */
function isTemplate(bytes: Buffer): boolean {
  if (!bytes.includes(0)) return MARKUP.test(bytes.toString('latin1'));
  try {
    return MARKUP.test(textOf(bytes, '', CODE));
  } catch {
    return false;
  }
}

/** Every file under `root` by its name in the tree, with the path that it has once links are followed. */
function listTree(source: string, root: string): Map<string, string> {
  const files = new Map<string, string>();
  let entries = 0;
  const visit = (name: string, above: string[]): void => {
    const shown = join(source, name);
    const real = onDisk('read', shown, () => realpathSync(join(root, name)));
    if (!isWithin(root, real) || above.includes(real)) {
      const cause = above.includes(real) ? 'back to a folder above it' : `out of ${source}`;
      throw new SealpostError(CODE, `${shown} is a link that leads ${cause}`, 'put a copy in its place');
    }
    if (++entries > MOST_ENTRIES) throw tooLarge(source, `${MOST_ENTRIES} entries`);
    if (!isFolder(real)) return void files.set(name, real);
    for (const child of onDisk('read', shown, () => readdirSync(real)).sort()) {
      // Kubernetes keeps a volume's files in folders named "..data", and links to them.
      if (child !== '.git' && !child.startsWith('..')) visit(join(name, child), [...above, real]);
    }
  };
  visit('', []);
  return files;
}

function tooLarge(source: string, limit: string): SealpostError {
  return new SealpostError(CODE, `${source} comes to more than ${limit}`, 'name a folder of templates only');
}

/** The path without links, as far as it exists. */
function eventualPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    const parent = resolve(path, '..');
    return parent === path ? path : join(eventualPath(parent), relative(parent, path));
  }
}

/** What `destination` should hold: one file for a file, and the same tree for a folder. Writes nothing. */
export function renderTree(source: string, destination: string, secrets: Values): Content[] {
  const root = onDisk('read', source, () => atPlace(source, ({ real }) => real));
  const tree = isFolder(source) ? listTree(source, root) : undefined;
  const paths = [...(tree?.keys() ?? [''])].map((name) => resolve(destination, name));
  if (paths.some((path) => isWithin(root, eventualPath(path)))) {
    const message = `writing to ${destination} would put secrets among the templates in ${source}`;
    throw new FileError(destination, CODE, message, 'choose a destination apart from the source');
  }
  if (!tree) return [{ path: destination, bytes: renderFile(source, secrets) }];
  let total = 0;
  return [...tree].map(([name, real]) => {
    let { bytes } = readFile(real);
    if (isTemplate(bytes)) bytes = renderFile(join(source, name), secrets, bytes);
    total += bytes.length;
    if (total > LARGEST_TREE_MIB * 2 ** 20) throw tooLarge(source, `${LARGEST_TREE_MIB} MiB`);
    return { path: join(destination, name), bytes };
  });
}
