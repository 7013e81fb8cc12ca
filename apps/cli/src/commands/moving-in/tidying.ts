import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { type EnvDocument, SealpostError } from '@sealpost/protocol';
import type { YesFlag } from '../../define.ts';
import { notice } from '../../terminal/output.ts';
import { askYesNo, canPrompt } from '../../terminal/prompts.ts';
import { count } from '../../terminal/style.ts';

export type TidyFlags = YesFlag & { gitignore?: boolean; delete?: boolean };

export interface Move {
  file: string;
  set: string;
  bytes: Buffer;
  document: EnvDocument;
}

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

export async function tidy(moves: Move[], flags: TidyFlags): Promise<boolean> {
  const agreed = async (flag: boolean | undefined, question: string, usual: boolean): Promise<boolean> =>
    flag ?? (canPrompt() && !flags.yes && askYesNo(question, usual));
  const names = moves.map(({ file }) => file).join(', ');
  if (
    moves.some(({ file }) => spawnSync('git', ['check-ignore', '-q', '--no-index', '--', file]).status !== 0)
  ) {
    const others = moves.map(({ file }) => basename(file)).filter((name) => !/^\.env($|\.)/.test(name));
    const wanted = [...IGNORE_LINES, ...others.map((name) => name.replace(/[\\*?[#! ]/g, '\\$&'))];
    if (await agreed(flags.gitignore ?? flags.yes, 'Add .env files to .gitignore?', true))
      appendLines('.gitignore', (lines) => wanted.filter((line) => !lines.includes(line)));
    else notice(`Add these lines to .gitignore, or pass --gitignore: ${wanted.join('  ')}`);
  }
  if (!(await agreed(flags.delete, `Delete ${names}?`, false)))
    return (notice(`Kept ${names}. To delete what has been moved, pass --delete.`), false);
  const edited = moves.find(({ file, bytes }) => !readFileSync(file).equals(bytes));
  if (edited)
    throw new SealpostError(
      'migrate_failed',
      `${edited.file} has changed since it was pushed`,
      'nothing was deleted; run it again',
    );
  for (const { file } of moves) rmSync(file);
  notice(`Deleted ${names}.`);
  return true;
}
