import { readdirSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { differences, type MemberSession, openVersion, push } from '@sealpost/client';
import { findProject, type SetFlags } from '@sealpost/client/project';
import { SealpostError, setName, UsageError } from '@sealpost/protocol';
import type { Command } from 'commander';
import { defineReporting, withYes } from '../../define.ts';
import { readInput } from '../../input.ts';
import { withSession } from '../../session.ts';
import { notice, report } from '../../terminal/output.ts';
import { count } from '../../terminal/style.ts';
import { folderLabel, writeProjectFile } from '../project-file.ts';
import { type ReadingFlags, readNamedFile, withReadingFlags } from '../secrets/env-file.ts';
import { type PushFlags, withPushFlags } from '../secrets/push.ts';
import { type Move, tidy, type TidyFlags, writeExample } from './tidying.ts';

type Flags = SetFlags & PushFlags & ReadingFlags & TidyFlags;

const NOT_VALUES =
  /\.(example|sample|template|dist|defaults|schema|keys|vault|me|bak|backup|old|orig|swp|save|age|gpg|enc)$/i;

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
    moves.push({
      file,
      set,
      bytes,
      document: readNamedFile(bytes, file, { ...flags, label, env: own ?? env }).document,
    });
  }
  return moves;
}

/** A stale file, or another folder's, must not replace a set that is in use. */
async function checkNothingIsLost(session: MemberSession, moves: Move[]): Promise<void> {
  const view = await session.catchUp();
  for (const { file, set, document } of moves.filter((move) => view.set(move.set).current)) {
    const { changed, removed } = differences((await openVersion(session, view, set)).content, document);
    if (changed.length + removed.length === 0) continue;
    throw new SealpostError(
      'set_exists',
      `${set} exists, and ${file} would change or remove ${[...changed, ...removed].slice(0, 20).join(', ')}`,
      'name another --label or --env, or pass --merge to add to it, or --force to replace it',
    );
  }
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
        if (!flags.merge && !flags.force) await checkNothingIsLost(session, moves);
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
      const isNamed =
        !project ||
        (project.label?.toLowerCase() === label.toLowerCase() && project.env?.toLowerCase() === usual);
      notice(
        `Start your app with: sealpost run ${isNamed ? '' : `--label ${label} --env ${usual} `}-- COMMAND`,
      );
    });
}
