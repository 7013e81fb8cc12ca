import { machineCredentials, MachineSession } from '@sealpost/client/machine';
import { describeError, suggest, toSealpostError, UsageError } from '@sealpost/protocol';
import { runCommand, writeAll } from '@sealpost/runner';
import { enroll } from './commands/enroll.ts';
import { status } from './commands/status.ts';
import { PROGRAM } from './program.ts';

const COMMANDS = new Map<string, { summary: string; action: (args: string[]) => Promise<void> }>([
  ['enroll', { summary: 'join a team with a one-time token', action: enroll }],
  ['status', { summary: "show this machine's identity and sets", action: status }],
  [
    'run',
    {
      summary: 'start a command with secrets in its environment',
      action: (args) =>
        runCommand(PROGRAM, args, (patience) => new MachineSession(machineCredentials(), patience)),
    },
  ],
]);

function help(): string {
  const lines = [...COMMANDS].map(([name, { summary }]) => `  ${name.padEnd(9)}${summary}\n`);
  return `Usage: ${PROGRAM} COMMAND [options]

Commands:
${lines.join('')}
Each command has its own --help.

Example:
  sudo ${PROGRAM} run --label API --env prod -- node app.js
`;
}

async function main([name, ...args]: string[]): Promise<void> {
  const command = COMMANDS.get((name === 'help' ? args[0] : name) ?? '');
  if (command) await command.action(name === 'help' ? ['--help'] : args);
  else if (name === '--version' || name === '-V') writeAll(1, `${SEALPOST_VERSION}\n`);
  else if (name === '--help' || name === '-h' || name === 'help') writeAll(1, help());
  else if (name === undefined) {
    writeAll(2, help());
    process.exitCode = 2;
  } else
    throw new UsageError(
      'there is no such command',
      suggest(name, COMMANDS.keys(), `see "${PROGRAM} --help"`),
    );
}

main(process.argv.slice(2)).catch((failure: unknown) => {
  const error = toSealpostError(failure);
  writeAll(2, describeError(PROGRAM, error));
  process.exit(error.code === 'usage' ? 2 : 1);
});
