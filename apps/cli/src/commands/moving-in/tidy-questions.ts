import { addToGitignore, type Appended, deleteFiles, linesToIgnore, type Move } from '@sealpost/importers';
import { printable } from '@sealpost/protocol';
import type { YesFlag } from '../../define.ts';
import { inputName } from '../../input.ts';
import { terminal } from '../../terminal/for-importers.ts';
import { notice, warn } from '../../terminal/output.ts';
import { askYesNo, canPrompt } from '../../terminal/prompts.ts';
import { count } from '../../terminal/style.ts';

export type TidyFlags = YesFlag & { gitignore?: boolean; delete?: boolean };

export function tellAppended({ path, added }: Appended): void {
  if (added === 'not_utf8') notice(`${path} is not UTF-8, so it was left as it is.`);
  else if (added > 0) notice(`Added ${count(added, 'line')} to ${path}.`);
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
  const wanted = linesToIgnore(files);
  if (wanted.length === 0) return;
  if (await agreed(flags, flags.gitignore ?? flags.yes, 'Add .env files to .gitignore?', true))
    tellAppended(addToGitignore(wanted));
  else notice(`Add these lines to .gitignore, or pass --gitignore: ${wanted.join('  ')}`);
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
  deleteFiles(whole, terminal);
  return files;
}
