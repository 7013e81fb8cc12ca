import { UsageError } from '@sealpost/protocol';
import { parseFlags } from '../flags.ts';
import { FOLLOW_FLAGS, FOLLOW_HELP, paceFrom } from '../secrets/following.ts';
import type { Host } from '../secrets/secrets.ts';
import { SOURCE_FLAGS, SOURCE_HELP } from '../secrets/source-flags.ts';

const FLAGS = {
  ...SOURCE_FLAGS,
  ...FOLLOW_FLAGS,
  config: { type: 'string' },
  once: { type: 'boolean' },
  json: { type: 'boolean' },
  'dry-run': { type: 'boolean' },
} as const;

function help(program: string): string {
  return `Usage: ${program} sync --config FILE [options]

Keep files current with a set's variables, and reload what reads them.

Options:
  --config FILE            the files to keep; SIGHUP reads it again
  --once                   update the files once, and exit
  --dry-run                only name the files that would change
  --json                   with either of those: print each file, and whether it differed
${FOLLOW_HELP}

${SOURCE_HELP}

Example:
  ${program} sync --config sync.yml

  # sync.yml
  from: API/prod
  files:
    - path: /etc/app/app.conf
      template: app.conf.liquid    # or "key: NAME" for one value, "format: dotenv" for all
      owner: app
      mode: 0640
      reload: [systemctl, reload, app]
    - path: /etc/worker/settings.json
      merge: json                  # or yaml, ini, netrc
      values:
        database: { password: DB_PASSWORD }
      signal: HUP
      pid-file: /run/worker.pid
`;
}

export async function syncCommand(host: Host, argv: string[]): Promise<void> {
  const { program } = host;
  const { values, positionals } = parseFlags(argv, FLAGS, `${program} sync`, () => help(program));
  if (!values.config || positionals.length > 0)
    throw new UsageError('sync takes its files from --config FILE', `see "${program} sync --help"`);
  const mode = values['dry-run'] ? 'dry-run' : values.once ? 'once' : 'daemon';
  if (values.json && mode === 'daemon')
    throw new UsageError('--json needs --once or --dry-run', 'add one, or drop it');
  // Loaded late, so that other commands do not pay for the parsers.
  const { syncSecrets } = await import('./sync-source.ts');
  await syncSecrets(host, values, paceFrom(values), { configPath: values.config, mode, json: values.json });
}
