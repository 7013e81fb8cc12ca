import { UsageError } from '@sealpost/protocol';
import type { Command } from 'commander';
import { type Config, readCount } from '../platform/config.ts';
import { example, report } from '../platform/output.ts';

interface BackupFlags {
  out?: string;
  into?: string;
  keep?: string;
  json?: boolean;
}

export function addBackupCommand(program: Command, chosenConfig: () => Config): void {
  program
    .command('backup')
    .description('write everything to one file, also while the server runs')
    .option('--out <file>', 'the file to write, or - for stdout')
    .option('--into <folder>', 'write a dated file in this folder instead')
    .option('--keep <count>', 'with --into, remove all but this many of the newest')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', example('backup --out sealpost.backup'))
    .action(async ({ out, into, keep, json }: BackupFlags) => {
      const config = chosenConfig();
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
}
