import { push } from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import type { ReadingFlags } from '@sealpost/importers';
import { type EnvDocument, listNames } from '@sealpost/protocol';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag, withSet, withYes, type YesFlag } from '../../define.ts';
import { withSession } from '../../session.ts';
import { notice, warn } from '../../terminal/output.ts';
import { askOrWarn } from '../../terminal/prompts.ts';
import { projectCheck } from './check.ts';
import { loadEnvFile, withReadingFlags } from './env-file.ts';
import { reportPublished } from './published.ts';

export type PushFlags = JsonFlag &
  YesFlag & { file?: string; merge?: boolean; force?: boolean; allowEmpty?: boolean; dryRun?: boolean };

export function withPushFlags(command: Command): Command {
  return withYes(command)
    .option('--merge', "keep the set's other keys, and what others changed since your file was pulled")
    .option('--force', 'replace what others changed since, or a version that you cannot open')
    .option('--allow-empty', 'let a file with no variables empty the set')
    .option('--dry-run', 'show what would be pushed, and push nothing');
}

export async function pushDocument(set: string, document: EnvDocument, flags: PushFlags): Promise<void> {
  const options = { ...flags, check: await projectCheck(set), review: askOrWarn(flags) };
  const pushed = await withSession(
    (session) => push(session, set, document, options),
    'Encrypting and pushing',
  );
  reportPublished(flags, pushed);
  if (pushed.keptNewer.length > 0)
    notice(`Kept newer changes to ${listNames(pushed.keptNewer)}. Pull to get them.`);
  if (pushed.overwritten.length > 0)
    warn(`your file wins over newer changes to ${listNames(pushed.overwritten)}`);
}

export function addPush(secrets: Command): void {
  const command = defineReporting(
    secrets,
    'push',
    "encrypt a .env file as a set's next version",
    'secrets push --label API --env prod --file .env',
  );
  withPushFlags(
    withReadingFlags(withSet(command).requiredOption('--file <path>', 'the .env file, or - for stdin')),
  ).action(async (flags: PushFlags & SetFlags & ReadingFlags & { file: string }) => {
    await pushDocument(await selectSet(flags), await loadEnvFile(flags.file, flags), flags);
  });
}
