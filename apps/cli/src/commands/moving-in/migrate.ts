import { spawnSync } from 'node:child_process';
import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { differences, type MemberSession, openVersion, push } from '@sealpost/client';
import { findProject, type SetFlags } from '@sealpost/client/project';
import { type EnvDocument, SealpostError, setName, UsageError } from '@sealpost/protocol';
import type { Command } from 'commander';
import { defineReporting, withYes, type YesFlag } from '../../define.ts';
import { readInput } from '../../input.ts';
import { withSession } from '../../session.ts';
import { notice, report } from '../../terminal/output.ts';
import { askYesNo, canPrompt } from '../../terminal/prompts.ts';
import { count } from '../../terminal/style.ts';
import { folderLabel, writeProjectFile } from '../project-file.ts';
import { parseEnvFile, type ReadingFlags, withReadingFlags } from '../secrets/env-file.ts';
import { type PushFlags, withPushFlags } from '../secrets/push.ts';

type Flags = SetFlags & PushFlags & ReadingFlags & YesFlag & { gitignore?: boolean; delete?: boolean };

interface Move {
  file: string;
  set: string;
  bytes: Buffer;
  document: EnvDocument;
}

const NOT_VALUES =
  /\.(example|sample|template|dist|defaults|schema|keys|vault|me|bak|backup|old|orig|swp|age|gpg|enc)$/i;
const IGNORE_LINES = ['.env', '.env.*', '!.env.example'];

function filesHere(): string[] {
  const found = readdirSync('.').filter(
    (name) => /^\.env(\.[\w.-]+)?$/.test(name) && !NOT_VALUES.test(name) && statSync(name).isFile(),
  );
  const personal = found.filter((name) => name.endsWith('.local'));
  if (personal.length > 0)
    notice(`Leaving ${personal.join(', ')} alone, as yours and not the team's. To move one, name it.`);
  const files = found.filter((name) => !personal.includes(name)).sort();
  if (files.length === 0)
    throw new UsageError('there is no .env file here', 'run it in the project, or name the file');
  return files;
}

/** Reads every file before anything is pushed. */
async function planMoves(files: string[], label: string, env: string, flags: Flags): Promise<Move[]> {
  const moves: Move[] = [];
  for (const file of files) {
    const own =
      files.length === 1 && flags.env !== undefined ? undefined : /^\.env\.(.+)/.exec(basename(file))?.[1];
    const [set, bytes] = [setName(label, own ?? env), await readInput(file)];
    const twin = moves.find((move) => move.set === set);
    if (twin)
      throw new UsageError(
        `${twin.file} and ${file} would both become ${set}`,
        'give .env another environment with --env',
      );
    const document = parseEnvFile(bytes, file, flags);
    if (document.variables.some(({ value }) => value.startsWith('encrypted:')))
      throw new UsageError(`${file} is encrypted by dotenvx`, `use: sealpost import --file ${file}`);
    moves.push({ file, set, bytes, document });
  }
  return moves;
}

async function pushAndReadBack(
  session: MemberSession,
  { file, set, document }: Move,
  flags: Flags,
): Promise<number> {
  const { version } = await push(session, set, document, flags);
  if (flags.dryRun) return version;
  const { added, changed } = differences(
    (await openVersion(session, await session.catchUp(), set, version)).content,
    document,
  );
  if (added.length + changed.length === 0) return version;
  throw new SealpostError(
    'migrate_failed',
    `${set} does not read back as ${file}, in ${[...added, ...changed].join(', ')}`,
    'no file was changed; see "sealpost secrets diff --file"',
  );
}

function appendLines(path: string, wanted: (existing: string[]) => string[]): void {
  const text = existsSync(path) ? readFileSync(path, 'utf8') : '';
  const lines = wanted(text.split(/\r?\n/));
  if (lines.length === 0) return;
  if (text.includes('\0')) return notice(`${path} is not UTF-8, so it was left as it is.`);
  appendFileSync(path, `${text === '' || text.endsWith('\n') ? '' : '\n'}${lines.join('\n')}\n`);
  notice(`Added ${count(lines.length, 'line')} to ${path}.`);
}

/** Names alone: a comment may hold an old secret. */
function writeExample(moves: Move[]): void {
  const names = new Set(moves.flatMap(({ document }) => document.variables.map(({ name }) => name)));
  appendLines('.env.example', (lines) => {
    const listed = new Set(lines.map((line) => /^\s*(?:export\s+)?([\w.-]+)/.exec(line)?.[1]));
    return [...names].filter((name) => !listed.has(name)).map((name) => `${name}=`);
  });
}

async function tidy(moves: Move[], flags: Flags): Promise<boolean> {
  const agreed = async (flag: boolean | undefined, question: string, usual: boolean): Promise<boolean> =>
    flag ?? (canPrompt() && !flags.yes && askYesNo(question, usual));
  const names = moves.map(({ file }) => file).join(', ');
  if (
    moves.some(({ file }) => spawnSync('git', ['check-ignore', '-q', '--no-index', '--', file]).status !== 0)
  ) {
    if (await agreed(flags.gitignore ?? flags.yes, 'Add .env files to .gitignore?', true))
      appendLines('.gitignore', (lines) => IGNORE_LINES.filter((line) => !lines.includes(line)));
    else notice(`Add these lines to .gitignore, or pass --gitignore: ${IGNORE_LINES.join('  ')}`);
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

export function addMigrate(program: Command): void {
  withYes(
    withPushFlags(
      withReadingFlags(
        defineReporting(
          program,
          'migrate',
          "move a project's .env files into Sealpost",
          'migrate --label API --gitignore --delete',
        ),
      ),
    ),
  )
    .argument('[file]', 'one file (default: .env and each .env.NAME here)')
    .option('--label <name>', "the sets' label (default: from .sealpost.yml, else the folder's name)")
    .option('--env <name>', 'the environment for .env (default: from .sealpost.yml, else dev)')
    .option('--gitignore', 'add .env files to .gitignore')
    .option('--delete', 'delete the files once they have read back right')
    .action(async (file: string | undefined, flags: Flags) => {
      const project = await findProject();
      const [label, env] = [
        flags.label ?? project?.label ?? folderLabel(),
        flags.env ?? project?.env ?? 'dev',
      ];
      const moves = await planMoves(file === undefined ? filesHere() : [file], label, env, flags);
      const moved: { file: string; set: string; version: number; variables: number }[] = [];
      await withSession(async (session) => {
        for (const move of moves)
          moved.push({
            file: move.file,
            set: move.set,
            variables: move.document.variables.length,
            version: await pushAndReadBack(session, move, flags),
          });
      }, 'Pushing, and reading back');
      const lines = moved.map(
        (item) =>
          `${item.file} ${flags.dryRun ? 'would become' : 'is now'} ${item.set} version ${item.version}: ${count(item.variables, 'variable')}.`,
      );
      if (flags.dryRun) return report(flags, moved, lines);
      const [usual = ''] =
        (moves.find(({ set }) => set === setName(label, env)) ?? moves[0])?.set.split('/').slice(1) ?? [];
      if (!project) writeProjectFile(label, usual);
      writeExample(moves);
      const deleted = await tidy(moves, flags);
      report(
        flags,
        moved.map((item) => ({ ...item, deleted })),
        lines,
      );
      notice('Start your app with: sealpost run -- COMMAND');
    });
}
