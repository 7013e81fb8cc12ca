import { hasCode, UsageError } from '@sealpost/protocol';
import { runHelp } from '@sealpost/runner';
import { Command, CommanderError } from 'commander';
import { addGrants } from './commands/grants.ts';
import { addInit } from './commands/init.ts';
import { addMachine } from './commands/machine.ts';
import { MCP_COMMANDS } from './commands/mcp/index.ts';
import { MOVING_IN_COMMANDS } from './commands/moving-in/index.ts';
import { addSecrets } from './commands/secrets/index.ts';
import { addStatus } from './commands/status.ts';
import { UI_COMMANDS } from './commands/ui/index.ts';
import { example } from './define.ts';

export function createProgram(): Command {
  const program = new Command('sealpost')
    .description('Deliver secrets to your machines through a server that nobody has to trust.')
    .version(SEALPOST_VERSION)
    .enablePositionalOptions()
    .exitOverride()
    .configureOutput({ outputError: () => undefined })
    .addHelpText('after', example('secrets push --label API --env prod --file .env'));
  for (const add of [addInit, addSecrets, addMachine, addGrants, addStatus]) add(program);
  for (const add of [...MOVING_IN_COMMANDS, ...UI_COMMANDS, ...MCP_COMMANDS]) add(program);
  program
    .command('run')
    .description('start a command with secrets in its environment')
    .configureHelp({ formatHelp: () => runHelp('sealpost') });
  return program;
}

/** Commander quotes what was typed, which may be a secret: keep the names of flags and commands, and no more. */
function asUsageError(program: Command, error: CommanderError, argv: string[]): UsageError {
  let command = program;
  const path = ['sealpost'];
  for (const word of argv) {
    const child = command.commands.find((candidate) => candidate.name() === word);
    if (!child) break;
    command = child;
    path.push(word);
  }
  const [first = '', ...rest] = error.message.replace(/^error: /, '').split('\n');
  const cause = first
    .replace(/^(unknown \w+ '[\w-]{0,24}).*/, "$1'")
    .replace(/ argument '.*' is invalid\./, ' is invalid.')
    .replace(/^too many arguments.*/, 'too many arguments');
  const nearest = /^\(Did you mean (.*)\?\)$/.exec(rest.at(-1) ?? '')?.[1];
  const help = `see "${path.join(' ')} --help"`;
  return new UsageError(cause, nearest ? `did you mean ${nearest}? Otherwise ${help}` : help);
}

export async function runProgram(argv: string[]): Promise<void> {
  // A reader such as `head` may leave early.
  process.stdout.on('error', (error) => process.exit(hasCode(error, 'EPIPE') ? 0 : 1));
  const program = createProgram();
  try {
    await program.parseAsync(argv, { from: 'user' });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.code === 'commander.help') process.exitCode = error.exitCode === 0 ? 0 : 2;
    else if (error.exitCode !== 0) throw asUsageError(program, error, argv);
  }
}
