import type { Command } from 'commander';
import type { Config } from '../platform/config.ts';
import { example, report } from '../platform/output.ts';

export function addRestoreCommand(program: Command, chosenConfig: () => Config): void {
  program
    .command('restore')
    .description('load a backup, while no server runs')
    .requiredOption('--from <file>', 'the backup, or - for stdin')
    .option('-y, --yes', 'replace the team that the database holds')
    .option('--json', 'print the result as JSON')
    .addHelpText('after', example('restore --from sealpost.backup'))
    .action(async ({ from, yes = false, json }: { from: string; yes?: boolean; json?: boolean }) => {
      const config = chosenConfig();
      const loaded = await (await import('./load.ts')).restore(config, from, { replace: yes });
      report(json, loaded, `Restored team ${loaded.team.slice(0, 16)} as it was at ${loaded.createdAt}.`);
      process.stderr.write('Start the server, then have an admin run: sealpost admin accept-restore\n');
    });
}
