import { checkKey, findVariable, isEmptyValue, openSet, setValue, unsetValues } from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import { checkLoneValue } from '@sealpost/envfile';
import { describeBinary, describeDoubts, isBinary, LIMITS, UsageError } from '@sealpost/protocol';
import { registerWithGitHub } from '@sealpost/runner';
import { type Command, Option } from 'commander';
import {
  defineReporting,
  type JsonFlag,
  positiveInteger,
  withSet,
  withYes,
  type YesFlag,
} from '../../define.ts';
import { withSession } from '../../session.ts';
import { notice, printText, report, warn } from '../../terminal/output.ts';
import { askOrWarn } from '../../terminal/prompts.ts';
import { reportPublished } from './published.ts';
import { type ValueFlags, valueFrom } from './value-input.ts';

type SetValueFlags = JsonFlag & SetFlags & YesFlag & ValueFlags & { allowEmpty?: boolean };

function addSet(secrets: Command): void {
  withYes(
    withSet(
      defineReporting(
        secrets,
        'set',
        'set one key, asking for its value',
        'secrets set API_KEY',
        'secrets set SESSION_KEY --generate',
        'secrets set KEYSTORE --from-file keystore.p12 --binary',
      ),
    ),
  )
    .argument('<key>')
    .addOption(
      new Option('--stdin', 'read the value from stdin, less its last line end').conflicts([
        'fromFile',
        'generate',
      ]),
    )
    .addOption(new Option('--from-file <path>', "take a file's whole content").conflicts('generate'))
    .addOption(
      new Option('--binary', 'keep the file, or stdin, byte for byte').conflicts(['generate', 'encoding']),
    )
    .option('--allow-empty', 'let an empty value replace one that is there')
    .option('--generate', 'make a random value of letters and digits')
    .option('--length <characters>', 'its length (default: 43)', positiveInteger)
    .option('--encoding <name>', "the file's code page, such as windows-1252")
    .option('--literal', "store another tool's ciphertext or reference as it is")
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
      const foreign = typeof value === 'string' && checkLoneValue(key, value, flags.literal);
      if (foreign) warn(foreign);
      const text = typeof value === 'string' ? value : value.toString('base64');
      if (Buffer.byteLength(`${key}=${text}`) > LIMITS.environmentEntryBytes)
        warn(`${key} passes the limit of 131,071 bytes for an environment; deliver it with run --file`);
      const options = { allowEmpty: flags.allowEmpty, review: askOrWarn(flags) };
      const published = await withSession((session) => setValue(session, set, key, value, options));
      if (isEmptyValue(value) && !flags.allowEmpty) warn(`the value of ${key} is empty`);
      reportPublished(flags, published);
    });
}

function addGet(secrets: Command): void {
  withSet(defineReporting(secrets, 'get', "print one key's value", 'secrets get API_KEY'))
    .argument('<key>')
    .option('--version <number>', 'from an earlier version', positiveInteger)
    .action(async (key: string, flags: JsonFlag & SetFlags & { version?: number }) => {
      const set = await selectSet(flags);
      const { content, version } = await withSession((session) => openSet(session, set, flags.version));
      const variable = findVariable(content, set, key);
      const [{ value }, binary] = [variable, isBinary(variable)];
      await registerWithGitHub({ variables: [variable] }, notice);
      describeDoubts([variable]).forEach(warn);
      // A pipe gets the very bytes; a terminal text, and a line end.
      if (!flags.json && !process.stdout.isTTY)
        return void process.stdout.write(value, binary ? 'base64' : 'utf8');
      if (flags.json) return report(flags, { set, version, key, value, ...(binary && { binary }) }, []);
      printText(`${binary ? describeBinary(variable) : value}\n`);
      if (binary) notice('To get its bytes, add: > FILE');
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
