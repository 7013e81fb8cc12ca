import { describeError, printable, toJson, toSealpostError, UsageError } from '@sealpost/protocol';
import { Command, CommanderError } from 'commander';
import { readConfig, SETTINGS } from './config.ts';

type Flags = Record<string, unknown>;

const settings = Object.values(SETTINGS);
const variables = settings
  .filter(({ name }) => !name.startsWith('--'))
  .map(({ name, about }) => `  ${name.padEnd(24)}${about}`);
const example = (line: string): string => `\nExample:\n  sealpost-server ${line}`;

const program = new Command('sealpost-server')
  .description("Stores a team's ciphertext and signed statements. It can read no secret.")
  .version(SEALPOST_VERSION)
  .configureHelp({ showGlobalOptions: true })
  .configureOutput({ outputError: () => undefined })
  .exitOverride()
  .addHelpText(
    'after',
    `\nEnvironment:\n${variables.join('\n')}\n${example('--host 0.0.0.0 --public-url https://203.0.113.7:8420')}`,
  )
  .action(async (flags: Flags) => {
    const config = readConfig(flags);
    await (await import('./serve.ts')).serve(config);
  });
for (const { name, about } of settings) if (name.startsWith('--')) program.option(`${name} <value>`, about);

function report(json: boolean | undefined, data: object, line: string): void {
  process.stdout.write(`${json ? toJson(data, 2) : printable(line)}\n`);
}

program
  .command('backup')
  .description('write everything to one file, also while the server runs')
  .requiredOption('--out <file>', 'the file to write')
  .option('--json', 'print the result as JSON')
  .addHelpText('after', example('backup --out sealpost.backup'))
  .action(async ({ out, json }: { out: string; json?: boolean }) => {
    const config = readConfig(program.opts());
    if (out === '-')
      throw new UsageError('a backup goes to a file, so that it is whole or absent', 'name one with --out');
    const made = await (await import('./backup/backup.ts')).backUp(config, out);
    report(
      json,
      { file: out, ...made },
      `Wrote ${made.rows} rows of team ${made.team.slice(0, 16)} to ${out}.`,
    );
  });

program
  .command('restore')
  .description('load a backup, while no server runs')
  .requiredOption('--from <file>', 'the backup')
  .option('-y, --yes', 'replace the team that the database holds')
  .option('--json', 'print the result as JSON')
  .addHelpText('after', example('restore --from sealpost.backup'))
  .action(async ({ from, yes = false, json }: { from: string; yes?: boolean; json?: boolean }) => {
    const config = readConfig(program.opts());
    const loaded = await (await import('./backup/restore.ts')).restore(config, from, { replace: yes });
    report(json, loaded, `Restored team ${loaded.team.slice(0, 16)} as it was at ${loaded.createdAt}.`);
    process.stderr.write('Start the server, then have an admin run: sealpost admin accept-restore\n');
  });

try {
  await program.parseAsync();
} catch (failure) {
  if (failure instanceof CommanderError && failure.exitCode === 0) process.exit(0);
  const usage =
    failure instanceof CommanderError &&
    failure.message.replace(/^error: |=[^']*|\n[^]*|(?<=too many arguments).*/g, '');
  const error = usage ? new UsageError(usage, 'see "sealpost-server --help"') : toSealpostError(failure);
  process.stderr.write(describeError('sealpost-server', error));
  process.exit(error.code === 'usage' ? 2 : 1);
}
