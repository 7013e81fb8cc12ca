import { foundTeam, memberHome, tokenFrom } from '@sealpost/client';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag } from '../define.ts';
import { notice, report } from '../terminal/output.ts';
import { short } from '../terminal/style.ts';

export function addInit(program: Command): void {
  defineReporting(
    program,
    'init',
    'found a team on a new server, as its first admin',
    'init --token sps_... --name alice',
  )
    .requiredOption('--token <token...>', 'the set-up token that the server printed, or - for stdin')
    .requiredOption('--name <name>', 'your name in the team')
    .action(async (flags: JsonFlag & { token: string[]; name: string }) => {
      const home = memberHome();
      // A token pasted with spaces in it arrives as several arguments.
      const { team, server, member, fingerprint } = await foundTeam(
        home,
        await tokenFrom(flags.token.join('')),
        flags.name,
      );
      const data = {
        team,
        server,
        name: member.name,
        role: member.rights.role,
        fingerprint,
        home: home.folder,
      };
      report(flags, data, [`Founded team ${short(team)} on ${server}, with ${member.name} as its admin.`]);
      notice(`Your identity is in ${home.folder}. Without it, nobody can open the team's secrets.`);
      notice('Next: sealpost secrets push --label API --env prod --file .env');
    });
}
