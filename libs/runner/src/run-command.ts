import type { Patience } from '@sealpost/client/machine';
import { selectSets } from '@sealpost/client/project';
import {
  describeError,
  type EnvDocument,
  parseDuration,
  toSealpostError,
  UsageError,
} from '@sealpost/protocol';
import { parseFlags } from './arguments.ts';
import { exitStatusOf } from './errors.ts';
import { launch } from './launch.ts';
import { writeAll } from './output.ts';
import { prepareLaunch } from './prepare.ts';
import { keepInspectorClosed } from './signals.ts';

/** Where verified secrets come from: a machine's session, or a member's. */
export interface SecretSource {
  fetch(sets: readonly string[]): Promise<{ content: EnvDocument }[]>;
  close(): void;
}

export type OpenSource = (patience: Patience) => SecretSource | Promise<SecretSource>;

export const RUN_FLAGS = {
  label: { type: 'string' },
  env: { type: 'string' },
  from: { type: 'string', multiple: true },
  user: { type: 'string' },
  'preserve-env': { type: 'boolean' },
  'allow-env': { type: 'string', multiple: true },
  timeout: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
} as const;

const SHORTEST_ATTEMPT_MS = 2000;

export function runHelp(program: string): string {
  return `Usage: ${program} run [options] -- COMMAND [ARGUMENT...]

Start a command with a set's variables in its environment.

Options:
  --label NAME --env NAME  the set (default: from .sealpost.yml)
  --from LABEL/ENV         a set to layer; repeat it, later over earlier
  --user USER[:GROUP]      run the command as this user
  --preserve-env           let inherited variables win over secrets
  --allow-env NAME         allow a secret that loads code, such as LD_PRELOAD
  --timeout 30s            how long to keep trying an unreachable server

Example:
  ${program} run --label API --env prod -- node app.js
`;
}

/** Keeps trying for `--timeout`, and says so once. */
export function patienceFor(program: string, timeout = '30s'): Patience {
  const retryMs = parseDuration('--timeout', timeout);
  return {
    retryMs,
    timeoutMs: Math.max(retryMs, SHORTEST_ATTEMPT_MS),
    onRetry(error, attempt) {
      if (attempt === 0) writeAll(2, `${program}: ${error.message}; trying again for up to ${timeout}\n`);
    },
  };
}

async function run(program: string, argv: string[], openSource: OpenSource): Promise<never> {
  const separator = argv.includes('--') ? argv.indexOf('--') : argv.length;
  const { values, positionals } = parseFlags(argv.slice(0, separator), RUN_FLAGS, `${program} run --help`);
  if (values.help) {
    writeAll(1, runHelp(program));
    process.exit(0);
  }
  const [command, ...args] = argv.slice(separator + 1);
  if (command === undefined || positionals.length > 0) {
    throw new UsageError(
      'the command to run must follow "--"',
      `write it like: ${program} run --label API --env prod -- node app.js`,
    );
  }
  const sets = await selectSets(values);
  keepInspectorClosed();
  const source = await openSource(patienceFor(program, values.timeout));
  const opened = await source.fetch(sets).finally(() => source.close());
  const secrets = new Map(
    opened.flatMap(({ content }) => content.variables.map(({ name, value }) => [name, value] as const)),
  );
  const options = {
    command,
    args,
    user: values.user,
    preserveEnv: values['preserve-env'],
    allowEnv: values['allow-env'],
  };
  return launch(prepareLaunch(options, secrets));
}

/** The whole of `run`, for both programs: `argv` is what follows that word. It ends the process. */
export async function runCommand(program: string, argv: string[], openSource: OpenSource): Promise<never> {
  try {
    return await run(program, argv, openSource);
  } catch (failure) {
    writeAll(2, describeError(program, toSealpostError(failure)));
    process.exit(exitStatusOf(failure));
  }
}
