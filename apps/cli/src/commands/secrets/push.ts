import { push } from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag, withSet } from '../../define.ts';
import { withSession } from '../../session.ts';
import { notice } from '../../terminal/output.ts';
import { projectCheck } from './check.ts';
import { loadEnvFile, type ReadingFlags, withReadingFlags } from './env-file.ts';
import { reportPublished } from './published.ts';

type PushFlags = JsonFlag &
  SetFlags &
  ReadingFlags & { file: string; merge?: boolean; force?: boolean; dryRun?: boolean };

export function addPush(secrets: Command): void {
  const command = defineReporting(
    secrets,
    'push',
    "encrypt a .env file as a set's next version",
    'secrets push --label API --env prod --file .env',
  );
  withReadingFlags(withSet(command).requiredOption('--file <path>', 'the .env file, or - for stdin'))
    .option('--merge', "keep the set's other keys, and changes that you have not seen")
    .option('--force', 'replace a version that you have not seen, or cannot open')
    .option('--dry-run', 'show what would change, and push nothing')
    .action(async (flags: PushFlags) => {
      const set = await selectSet(flags);
      const file = await loadEnvFile(flags.file, flags);
      const options = { ...flags, check: await projectCheck(set) };
      const pushed = await withSession(
        (session) => push(session, set, file, options),
        'Encrypting and pushing',
      );
      reportPublished(flags, pushed);
      if (pushed.keptNewer.length > 0)
        notice(`Kept newer changes by others to ${pushed.keptNewer.join(', ')}. Pull to get them.`);
    });
}
