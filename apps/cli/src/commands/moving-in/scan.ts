import { existsSync } from 'node:fs';
import { findMemberIdentity, liveSetNames, memberHome, openVersion } from '@sealpost/client';
import { hasCode, isBinary, printable, SealpostError } from '@sealpost/protocol';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag } from '../../define.ts';
import { withSession } from '../../session.ts';
import { notice, report, warn } from '../../terminal/output.ts';
import { count } from '../../terminal/style.ts';

type Labelled = [label: string, value: string | Buffer];

function teamValues(): Promise<Labelled[]> {
  return withSession(async (session) => {
    const view = await session.catchUp();
    let values: Labelled[] = [];
    for (const set of liveSetNames(view)) {
      const opened = await openVersion(session, view, set).catch((error: unknown) => {
        // One colleague's bad version must not stop everyone's commits.
        if (!hasCode(error, 'key_pending', 'bad_wrap', 'bad_content', 'upgrade_needed')) throw error;
        warn(
          `${hasCode(error, 'key_pending') ? `you lack the key to ${set}` : `${set} does not open`}, so its values are not looked for`,
        );
      });
      values = values.concat(
        opened?.content.variables.map((variable): Labelled => [
          `${variable.name} in ${set}`,
          isBinary(variable) ? Buffer.from(variable.value, 'base64') : variable.value,
        ]) ?? [],
      );
    }
    return values;
  }, 'Opening your sets');
}

export function addScan(program: Command): void {
  defineReporting(
    program,
    'scan',
    "find the team's values, and common tokens, in files",
    'scan',
    'scan --staged',
  )
    .argument('[path]', 'a folder or file', '.')
    .option('--staged', 'look at what is staged for commit')
    .option('--shapes-only', 'look for common tokens alone, without the server')
    .option(
      '--allow <pattern>',
      'accept what is in PATH or PATH:LINE, as a line of .sealpost-allow does; may be repeated',
      (pattern, patterns?: string[]) => [...(patterns ?? []), pattern],
    )
    .action(
      async (
        path: string,
        flags: JsonFlag & { staged?: boolean; shapesOnly?: boolean; allow?: string[] },
      ) => {
        if (!flags.staged && !existsSync(path))
          throw new SealpostError('read_failed', `there is no ${path}`, 'check the path');
        const inTeam = !flags.shapesOnly && findMemberIdentity(memberHome()) !== undefined;
        if (!inTeam && !flags.shapesOnly)
          warn('you are in no team here, so only common tokens are looked for');
        const [{ findSecrets, targetsFor }, { filesUnder, stagedFiles }, { ALLOW_FILE, AllowList, MARK }] =
          await Promise.all([
            import('../../scan/finder.ts'),
            import('../../scan/files.ts'),
            import('../../scan/allowing.ts'),
          ]);
        const targets = targetsFor(inTeam ? await teamValues() : []);
        const finds: { file: string; line: number; what: string }[] = [];
        const allowList = new AllowList(path, flags.allow ?? []);
        let [searched, allowed] = [0, 0];
        for (const { file, path: where = file, bytes } of (flags.staged ? stagedFiles : filesUnder)(path)) {
          if (typeof bytes === 'string') warn(`${file} was not searched: ${bytes}`);
          else {
            searched++;
            for (const { line, what, marked } of findSecrets(bytes, targets)) {
              if (marked || allowList.allows(where, line)) allowed++;
              else finds.push({ file, line, what });
            }
          }
        }
        report(
          flags,
          finds,
          finds.map(({ file, line, what }) => `${printable(file)}:${line}: ${what}`),
        );
        if (allowed > 0) notice(`Passed over ${count(allowed, 'allowed line')}.`);
        notice(
          finds.length > 0
            ? [
                'Take these out; change any that was ever committed or shared.',
                `If one is harmless, put "${MARK}" in a comment on its line, or list its path in ${ALLOW_FILE}.`,
              ]
            : `Found nothing in ${count(searched, 'file')}.`,
        );
        if (finds.length > 0) process.exitCode = 1;
      },
    );
}
