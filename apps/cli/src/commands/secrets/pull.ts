import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { notePull, openSet } from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import { type Format, FORMATS, leftOutOfShell, writeFormat } from '@sealpost/envfile';
import { describeBase64, describeDoubts, SealpostError } from '@sealpost/protocol';
import { registerWithGitHub } from '@sealpost/runner';
import { writePrivateFile } from '@sealpost/files';
import { meansStdout } from '@sealpost/runner/file-commands';
import { type Command, Option } from 'commander';
import { define, type JsonFlag, positiveInteger, withSet } from '../../define.ts';
import { withSession } from '../../session.ts';
import { notice, printText, warn } from '../../terminal/output.ts';
import { count } from '../../terminal/style.ts';

type PullFlags = JsonFlag & SetFlags & { format: Format; version?: number; out?: string };

export function addPull(secrets: Command): void {
  withSet(
    define(
      secrets,
      'pull',
      'decrypt a set, to stdout or a file',
      'secrets pull --label API --env prod --out .env',
    ),
  )
    .addOption(new Option('--format <format>', 'what to write').choices(FORMATS).default('dotenv'))
    .addOption(new Option('--json', 'the same as --format json').conflicts('format'))
    .option('--version <number>', 'an earlier version', positiveInteger)
    .option('--out <path>', 'write this file, whole or not at all, for your eyes only')
    .action(async (flags: PullFlags) => {
      const set = await selectSet(flags);
      if (flags.out !== undefined && !existsSync(dirname(flags.out)))
        throw new SealpostError(
          'write_failed',
          `cannot write ${flags.out}: its folder does not exist`,
          'check the path',
        );
      await withSession(async (session) => {
        const opened = await openSet(session, set, flags.version);
        await registerWithGitHub(opened.content, notice);
        const [format, { variables }] = [flags.json ? 'json' : flags.format, opened.content];
        const text = writeFormat(format, opened.content, { name: set });
        describeDoubts(variables).forEach(warn);
        if (format !== 'k8s') describeBase64(variables, `the ${format} format`).forEach(warn);
        if (format === 'shell') leftOutOfShell(variables).forEach(warn);
        if (meansStdout(flags.out)) printText(text);
        else {
          await writePrivateFile(flags.out, text);
          notice(
            `Wrote ${count(variables.length, 'variable')} of ${set} version ${opened.version} to ${flags.out}.`,
          );
        }
        await notePull(session, opened, meansStdout(flags.out) ? undefined : flags.out);
      });
    });
}
