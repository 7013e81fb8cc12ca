import { selectSet, type SetFlags } from '@sealpost/client/project';
import { UsageError } from '@sealpost/protocol';
import { type Command, Option } from 'commander';
import { defineReporting, positiveInteger, withSet } from '../../define.ts';
import type { Imported, ImportFlags } from '../../import/reading.ts';
import { notice, report } from '../../terminal/output.ts';
import { count } from '../../terminal/style.ts';
import { withReadingFlags } from '../secrets/env-file.ts';
import { pushDocument, type PushFlags, withPushFlags } from '../secrets/push.ts';

type Flags = SetFlags & PushFlags & ImportFlags & { file?: string; fromVault?: string };

async function read(flags: Flags): Promise<Imported> {
  if (flags.file !== undefined)
    return (await import('../../import/reading.ts')).readImport(flags.file, flags);
  if (flags.fromVault !== undefined)
    return (await import('../../import/vault.ts')).readVault(flags.fromVault);
  throw new UsageError('import needs something to read', 'add --file FILE, or --from-vault PATH');
}

export function addImport(program: Command): void {
  const examples = [
    'import --file secrets.yaml.age --label API --env prod',
    'import --from-vault secret/api --dry-run',
  ];
  const command = defineReporting(
    program,
    'import',
    "push another tool's file or export, with no plaintext file on the way",
    ...examples,
  );
  withPushFlags(withReadingFlags(withSet(command)))
    .addOption(
      new Option(
        '--file <path>',
        'the file, or - for stdin; dotenvx, age, gpg, openssl enc and ansible-vault are decrypted',
      ).conflicts('fromVault'),
    )
    .option('--from-vault <path>', 'a KV path of Vault or OpenBao, at VAULT_ADDR with VAULT_TOKEN')
    .addOption(
      new Option('--format <format>', 'the syntax, where the name does not tell').choices([
        'dotenv',
        'json',
        'yaml',
        'toml',
        'ini',
      ]),
    )
    .option('--identity <path>', "age's key file, or dotenvx's .env.keys")
    .option('--cipher <name>', "openssl's cipher (default: aes-256-cbc)")
    .option('--iter <count>', "openssl's PBKDF2 iterations (default: 10000)", positiveInteger)
    .action(async (flags: Flags) => {
      const set = flags.dryRun ? undefined : await selectSet(flags);
      const { source, document } = await read(flags);
      const keys = document.variables.map(({ name }) => name);
      notice(
        `Read ${count(keys.length, 'key')} (${source}).${set === undefined ? ' Nothing was pushed.' : ''}`,
      );
      if (set === undefined) report(flags, { source, keys, dryRun: true }, keys);
      else await pushDocument(set, document, flags);
    });
}
