import { UsageError } from '@sealpost/protocol';
import type { Command } from 'commander';
import { readCount } from '../platform/config.ts';
import { configOrInstalled } from '../install/installed-config.ts';
import { example, report } from '../platform/output.ts';

interface BackupFlags {
  out?: string;
  into?: string;
  keep?: string;
  json?: boolean;
}

export function addBackupCommands(program: Command): void {
  program
    .command('backup')
    .description('write everything to one file, also while the server runs')
    .option('--out <file>', 'the file to write, or - for stdout')
    .option('--into <folder>', 'write a dated file in this folder instead')
    .option('--keep <count>', 'with --into, remove all but this many of the newest')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', example('backup --out sealpost.backup'))
    .action(async ({ out, into, keep, json }: BackupFlags) => {
      const config = configOrInstalled(program.opts());
      const tell = (made: { file: string; team: string; rows: number }, isStdout = false): void => {
        const line = `Wrote ${made.rows} rows of team ${made.team.slice(0, 16)} to ${isStdout ? 'stdout' : made.file}.`;
        report(json, made, line, isStdout ? process.stderr : process.stdout);
      };
      if (into && out === undefined) {
        const series = { folder: into, name: 'sealpost', keep: readCount('--keep', keep) };
        return tell(await (await import('./series.ts')).backUpInto(config, series));
      }
      if (!out || into !== undefined || keep !== undefined)
        throw new UsageError(
          'backup needs either --out, or --into with or without --keep',
          'see "sealpost-server backup --help"',
        );
      const destination = (await import('./destination.ts')).destinationAt(out);
      const made = await (await import('./backup.ts')).backUp(config, () => destination);
      tell({ file: out, ...made }, destination.isStdout);
    });

  program
    .command('restore')
    .description('load a backup, while no server runs')
    .requiredOption('--from <file>', 'the backup, or - for stdin')
    .option('-y, --yes', 'replace the team that the database holds')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', example('restore --from sealpost.backup'))
    .action(async ({ from, yes = false, json }: { from: string; yes?: boolean; json?: boolean }) => {
      const config = configOrInstalled(program.opts());
      const loaded = await (await import('../restore/load.ts')).restore(config, from, { replace: yes });
      report(json, loaded, `Restored team ${loaded.team.slice(0, 16)} as it was at ${loaded.createdAt}.`);
      process.stderr.write('Start the server, then have an admin run: sealpost admin accept-restore\n');
    });
}
