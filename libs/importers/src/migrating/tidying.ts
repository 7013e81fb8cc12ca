import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, lstatSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { printable, SealpostError } from '@sealpost/protocol';
import type { YesFlag } from '../../define.ts';
import { inputName } from '../../input.ts';
import { notice, warn } from '../../terminal/output.ts';
import { askYesNo, canPrompt } from '../../terminal/prompts.ts';
import { count } from '../../terminal/style.ts';
import { isStream } from './env-files.ts';
import type { Move } from './moves.ts';

export type TidyFlags = YesFlag & { gitignore?: boolean; delete?: boolean };

const IGNORE_LINES = ['.env', '.env.*', '!.env.example'];

function appendLines(path: string, wanted: (existing: string[]) => string[]): void {
  const text = existsSync(path) ? readFileSync(path, 'utf8') : '';
  const lines = wanted(text.split(/\r?\n/));
  if (lines.length === 0) return;
  if (text.includes('\0')) return notice(`${path} is not UTF-8, so it was left as it is.`);
  appendFileSync(path, `${text === '' || text.endsWith('\n') ? '' : '\n'}${lines.join('\n')}\n`);
  notice(`Added ${count(lines.length, 'line')} to ${path}.`);
}

/** Names alone: a comment may hold an old secret. */
export function writeExample(moves: Move[]): void {
  const names = new Set(moves.flatMap(({ document }) => document.variables.map(({ name }) => name)));
  appendLines('.env.example', (lines) => {
    const listed = new Set(lines.map((line) => /^\s*(?:export\s+)?([\w.-]+)/.exec(line)?.[1]));
    return [...names].filter((name) => !listed.has(name)).map((name) => `${name}=`);
  });
}

async function agreed(
  flags: TidyFlags,
  flag: boolean | undefined,
  question: string,
  usual: boolean,
): Promise<boolean> {
  return flag ?? (canPrompt() && !flags.yes && askYesNo(question, usual));
}

async function ignoreInGit(files: string[], flags: TidyFlags): Promise<void> {
  if (files.every((file) => spawnSync('git', ['check-ignore', '-q', '--no-index', '--', file]).status === 0))
    return;
  const others = files
    .filter((file) => !isStream(file))
    .map((file) => basename(file))
    .filter((name) => !/^\.env($|\.)/.test(name));
  const wanted = [...IGNORE_LINES, ...others.map((name) => name.replace(/[\\*?[#! ]/g, '\\$&'))];
  if (await agreed(flags, flags.gitignore ?? flags.yes, 'Add .env files to .gitignore?', true))
    appendLines('.gitignore', (lines) => wanted.filter((line) => !lines.includes(line)));
  else notice(`Add these lines to .gitignore, or pass --gitignore: ${wanted.join('  ')}`);
}

/** A link's target may be another project's too, so it stays, and the user is told where. */
function deleteFiles(moves: Move[]): void {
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

/** Offers the .gitignore lines and the deletion. Returns the files that are gone. */
export async function tidy(moves: Move[], flags: TidyFlags): Promise<string[]> {
  await ignoreInGit(
    moves.map(({ file }) => file),
    flags,
  );
  for (const { file, keepBecause } of moves)
    if (keepBecause) warn(`${inputName(file)} stays in place: ${keepBecause}`);
  const whole = moves.filter(({ keepBecause }) => !keepBecause);
  if (whole.length === 0) return [];
  const files = whole.map(({ file }) => file);
  const names = printable(files.join(', '));
  if (!(await agreed(flags, flags.delete, `Delete ${names}?`, false)))
    return (notice(`Kept ${names}. To delete what has been moved, pass --delete.`), []);
  deleteFiles(whole);
  return files;
}
