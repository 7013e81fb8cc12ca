import { push } from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import type { EnvDocument } from '@sealpost/protocol';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag, withSet } from '../../define.ts';
import { withSession } from '../../session.ts';
import { notice } from '../../terminal/output.ts';
import { projectCheck } from './check.ts';
import { loadEnvFile, type ReadingFlags, withReadingFlags } from './env-file.ts';
import { reportPublished } from './published.ts';

export type PushFlags = JsonFlag & { merge?: boolean; force?: boolean; dryRun?: boolean };

export function withPushFlags(command: Command): Command {
  return command
    .option('--merge', "keep the set's other keys, and changes that you have not seen")
    .option('--force', 'replace a version that you have not seen, or cannot open')
    .option('--dry-run', 'show what would be pushed, and push nothing');
}

export async function pushDocument(set: string, document: EnvDocument, flags: PushFlags): Promise<void> {
  const options = { ...flags, check: await projectCheck(set) };
  const pushed = await withSession(
    (session) => push(session, set, document, options),
    'Encrypting and pushing',
  );
  reportPublished(flags, pushed);
  if (pushed.keptNewer.length > 0)
    notice(`Kept newer changes by others to ${pushed.keptNewer.join(', ')}. Pull to get them.`);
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
