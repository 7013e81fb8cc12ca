import { differences, type MemberSession, openVersion, push } from '@sealpost/client';
import { type EnvDocument, printable, SealpostError, setName } from '@sealpost/protocol';
import type { Command } from 'commander';
import { defineReporting, withYes } from '../../define.ts';
import { withSession } from '../../session.ts';
import { notice, report } from '../../terminal/output.ts';
import { askOrWarn } from '../../terminal/prompts.ts';
import { count } from '../../terminal/style.ts';
import { writeProjectFile } from '../project-file.ts';
import { withReadingFlags } from '../secrets/env-file.ts';
import { type PushFlags, withPushFlags } from '../secrets/push.ts';
import { type Move, type Plan, type PlanFlags, planMoves } from './moves.ts';
import { tidy, type TidyFlags, writeExample } from './tidying.ts';

type Flags = PlanFlags & PushFlags & TidyFlags;

/** A stale file, or another folder's, must not replace a set that is in use. */
async function checkNothingIsLost(session: MemberSession, moves: Move[]): Promise<void> {
  const view = await session.catchUp(moves.map(({ set }) => set));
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

function commentsIn({ variables, footer = '' }: EnvDocument): Set<string> {
  const texts = [...variables.flatMap(({ above = '', beside = '' }) => [above, beside]), footer];
  return new Set(texts.flatMap((text) => text.split('\n')).filter(Boolean));
}

async function pushAndReadBack(session: MemberSession, move: Move, flags: Flags): Promise<number> {
  const { file, set, document } = move;
  const { version } = await push(session, set, document, { ...flags, file, review: askOrWarn(flags) });
  if (flags.dryRun) return version;
  const { content } = await openVersion(session, await session.catchUp([set]), set, version);
  const { added, changed } = differences(content, document);
  const stored = commentsIn(content);
  if (![...commentsIn(document)].every((comment) => stored.has(comment)))
    move.keepBecause ??= 'the set does not hold all of its comments';
  if (added.length + changed.length === 0) return version;
  throw new SealpostError(
    'migrate_failed',
    `${set} does not read back as ${file}, in ${[...added, ...changed].join(', ')}`,
    'no file was changed; see "sealpost secrets diff --file"',
  );
}

/** The environment that the project's `run` should take. */
function usualEnv({ label, env, moves }: Plan): string {
  return (moves.find(({ set }) => set === setName(label, env)) ?? moves[0])?.set.split('/')[1] ?? '';
}

function setUpProject(plan: Plan): void {
  const start = process.cwd();
  if (plan.folder !== '.') notice(`In ${printable(plan.folder)}:`);
  process.chdir(plan.folder);
  try {
    if (!plan.project) writeProjectFile(plan.label, usualEnv(plan));
    writeExample(plan.moves);
  } finally {
    process.chdir(start);
  }
}

function startCommand(plan: Plan): string {
  const [{ project, label }, usual] = [plan, usualEnv(plan)];
  const isNamed =
    !project ||
    (project.label?.toLowerCase() === label.toLowerCase() && project.env?.toLowerCase() === usual);
  return `sealpost run ${isNamed ? '' : `--label ${label} --env ${usual} `}-- COMMAND`;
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
    .option('--recursive', 'also move each folder below that has .env files, under a label of its own')
    .option('--gitignore', 'add .env files to .gitignore')
    .option('--delete', 'delete the files once they have read back right')
    .action(async (file: string | undefined, flags: Flags) => {
      const plans = await planMoves(file, flags);
      const moves = plans.flatMap((plan) => plan.moves);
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
          `${printable(item.file)} ${flags.dryRun ? 'would become' : 'is now'} ${item.set} version ${item.version}: ${count(item.variables, 'variable')}.`,
      );
      if (flags.dryRun) return report(flags, moved, lines);
      plans.forEach(setUpProject);
      const deleted = await tidy(moves, flags);
      report(
        flags,
        moved.map((item) => ({ ...item, deleted: deleted.includes(item.file) })),
        lines,
      );
      const [first] = plans;
      if (first)
        notice(`Start your app${flags.recursive ? ', in its folder,' : ''} with: ${startCommand(first)}`);
    });
}
