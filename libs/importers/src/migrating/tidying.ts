import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, lstatSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { printable, SealpostError } from '@sealpost/protocol';
import type { Terminal } from '../terminal.ts';
import { isStream } from './env-files.ts';
import type { Move } from './moves.ts';

const IGNORE_LINES = ['.env', '.env.*', '!.env.example'];

export interface Appended {
  path: string;
  /** How many lines it gained, or why it could gain none. */
  added: number | 'not_utf8';
}

function appendLines(path: string, wanted: (existing: string[]) => string[]): Appended {
  const text = existsSync(path) ? readFileSync(path, 'utf8') : '';
  const lines = wanted(text.split(/\r?\n/));
  if (lines.length === 0) return { path, added: 0 };
  if (text.includes('\0')) return { path, added: 'not_utf8' };
  appendFileSync(path, `${text === '' || text.endsWith('\n') ? '' : '\n'}${lines.join('\n')}\n`);
  return { path, added: lines.length };
}

/** Names alone: a comment may hold an old secret. */
export function writeExample(moves: Move[]): Appended {
  const names = new Set(moves.flatMap(({ document }) => document.variables.map(({ name }) => name)));
  return appendLines('.env.example', (lines) => {
    const listed = new Set(lines.map((line) => /^\s*(?:export\s+)?([\w.-]+)/.exec(line)?.[1]));
    return [...names].filter((name) => !listed.has(name)).map((name) => `${name}=`);
  });
}

/** The .gitignore lines that would cover `files`; none if git ignores them already. */
export function linesToIgnore(files: string[]): string[] {
  if (files.every((file) => spawnSync('git', ['check-ignore', '-q', '--no-index', '--', file]).status === 0))
    return [];
  const others = files
    .filter((file) => !isStream(file))
    .map((file) => basename(file))
    .filter((name) => !/^\.env($|\.)/.test(name));
  return [...IGNORE_LINES, ...others.map((name) => name.replace(/[\\*?[#! ]/g, '\\$&'))];
}

export function addToGitignore(wanted: string[]): Appended {
  return appendLines('.gitignore', (lines) => wanted.filter((line) => !lines.includes(line)));
}

/** A link's target may be another project's too, so it stays, and the user is told where. */
export function deleteFiles(moves: Move[], { notice, warn }: Terminal): void {
  const edited = moves.find(({ file, bytes }) => isStream(file) || !readFileSync(file).equals(bytes));
  if (edited)
    throw new SealpostError(
      'migrate_failed',
      `${edited.file} has changed since it was pushed`,
      'nothing was deleted; run it again',
    );
  const links = new Map(
    moves.flatMap(({ file }) =>
      lstatSync(file).isSymbolicLink() ? [[file, realpathSync(file)] as const] : [],
    ),
  );
  const gone: string[] = [];
  for (const { file } of moves) {
    const { nlink } = lstatSync(file);
    rmSync(file);
    if (links.has(file)) continue;
    gone.push(file);
    if (nlink > 1)
      warn(`${file} has a hard link elsewhere, where its plaintext stays; "sealpost scan" can find it`);
  }
  if (gone.length > 0) notice(printable(`Deleted ${gone.join(', ')}.`));
  for (const [file, target] of links) {
    if (!existsSync(target)) notice(printable(`Deleted the link ${file}.`));
    else
      warn(
        `${file} was a symbolic link, and only the link is gone: the plaintext stays in ${target}; delete that once nothing else uses it`,
      );
  }
}
