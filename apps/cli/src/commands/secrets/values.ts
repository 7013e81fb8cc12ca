import { randomInt } from 'node:crypto';
import { checkKey, findVariable, openVersion, setValue, unsetValues } from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import { decodeText } from '@sealpost/envfile';
import { LIMITS, UsageError } from '@sealpost/protocol';
import { type Command, Option } from 'commander';
import { defineReporting, type JsonFlag, positiveInteger, withSet, withYes } from '../../define.ts';
import { inputName, readInput } from '../../input.ts';
import { withSession } from '../../session.ts';
import { report, warn } from '../../terminal/output.ts';
import { askHiddenLine, canPrompt } from '../../terminal/prompts.ts';
import { reportPublished } from './published.ts';

type SetValueFlags = JsonFlag &
  SetFlags & { stdin?: boolean; fromFile?: string; generate?: boolean; length?: number; encoding?: string };

/** Letters and digits need no quoting anywhere, and 43 of them hold 256 bits. */
const ALPHABET = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';

export function generateValue(length = 43): string {
  if (length > 4096) throw new UsageError('--length takes at most 4096', 'choose a shorter one');
  return Array.from({ length }, () => ALPHABET.charAt(randomInt(ALPHABET.length))).join('');
}

async function valueFrom(
  key: string,
  { stdin, fromFile, generate, length, encoding }: SetValueFlags,
): Promise<string> {
  if (generate) return generateValue(length);
  const path = stdin ? '-' : fromFile;
  if (path !== undefined) {
    const text = decodeText(await readInput(path), { fileName: inputName(path), encoding });
    // The line end that `echo` adds is no part of a value; a file's is.
    return stdin ? text.replace(/\r?\n$/, '') : text;
  }
  if (!canPrompt())
    throw new UsageError(
      `there is no terminal to ask for the value of ${key}`,
      'add --stdin, --from-file FILE or --generate',
    );
  return askHiddenLine(`Value of ${key} (one line)`, (value) => {
    if (value === '') throw new UsageError('type a value; for an empty one use --stdin', '');
  });
}

function addSet(secrets: Command): void {
  withSet(
    defineReporting(
      secrets,
      'set',
      'set one key, asking for its value',
      'secrets set API_KEY',
      'secrets set SESSION_KEY --generate',
    ),
  )
    .argument('<key>')
    .addOption(
      new Option('--stdin', 'read the value from stdin, less its last line end').conflicts([
        'fromFile',
        'generate',
      ]),
    )
    .addOption(new Option('--from-file <path>', "take a text file's whole content").conflicts('generate'))
    .option('--generate', 'make a random value of letters and digits')
    .option('--length <characters>', 'its length (default: 43)', positiveInteger)
    .option('--encoding <name>', "the file's code page, such as windows-1252")
    .allowExcessArguments()
    .action(async (key: string, flags: SetValueFlags, command: Command) => {
      if (command.args.length > 1)
        throw new UsageError(
          'values never travel as arguments',
          'give the key alone, and the value by prompt, --stdin or --from-file',
        );
      checkKey(key);
      const set = await selectSet(flags);
      const value = await valueFrom(key, flags);
      if (value === '') warn(`the value of ${key} is empty`);
      if (Buffer.byteLength(`${key}=${value}`) > LIMITS.environmentEntryBytes)
        warn(`${key} passes the limit of 131,071 bytes for an environment; deliver it with run --file`);
      reportPublished(flags, await withSession((session) => setValue(session, set, key, value)));
    });
}

function addGet(secrets: Command): void {
  withSet(defineReporting(secrets, 'get', "print one key's value", 'secrets get API_KEY'))
    .argument('<key>')
    .option('--version <number>', 'from an earlier version', positiveInteger)
    .action(async (key: string, flags: JsonFlag & SetFlags & { version?: number }) => {
      const set = await selectSet(flags);
      const { content, version } = await withSession(async (session) =>
        openVersion(session, await session.catchUp(), set, flags.version),
      );
      const { value } = findVariable(content, set, key);
      // A pipe gets the very bytes; a terminal also a line end.
      if (flags.json || process.stdout.isTTY) report(flags, { set, version, key, value }, [value]);
      else process.stdout.write(value);
    });
}

export function addValues(secrets: Command): void {
  addSet(secrets);
  addGet(secrets);
  withYes(
    withSet(defineReporting(secrets, 'unset', 'remove keys, in a new version', 'secrets unset OLD_KEY')),
  )
    .argument('<keys...>')
    .action(async (keys: string[], flags: JsonFlag & SetFlags) => {
      const set = await selectSet(flags);
      reportPublished(flags, await withSession((session) => unsetValues(session, set, keys)));
    });
}
