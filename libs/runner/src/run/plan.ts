import { type SetContent, UsageError } from '@sealpost/protocol';
import { type Launch, prepareLaunch } from '../prepare.ts';
import { missingKey } from '../secrets/compose.ts';
import type { Reference } from '../secrets/references.ts';
import { prepareTemplate } from '../templates/index.ts';
import { resolveUser, type TargetUser } from '../user.ts';
import type { RunRequest } from './run-flags.ts';
import { SecretFiles } from './secret-files.ts';

/** One start of the app, with every check passed and nothing written yet. */
export interface Plan {
  launch: Launch;
  /** Every secret value, for masking. */
  values: string[];
  /** Puts the files in place, just before the start. */
  commit(): void;
}

function templatePaths(pair: string): [string, string] {
  // A drive letter's colon does not part the two.
  const [, source, destination] = /^((?:[A-Za-z]:\\)?[^:]+):(.+)$/.exec(pair) ?? [];
  if (source && destination) return [source, destination];
  throw new UsageError(
    '--template takes SRC:DEST',
    'write it like --template app.conf.liquid:/run/app/app.conf',
  );
}

/** Turns secrets into starts of the app. One planner serves all the restarts of a run. */
export class Planner {
  readonly files: SecretFiles;
  private readonly user: TargetUser | undefined;
  private readonly inherited: NodeJS.ProcessEnv;

  constructor(
    private readonly request: RunRequest,
    references: readonly Reference[],
  ) {
    this.user = request.user === undefined ? undefined : resolveUser(request.user);
    this.files = new SecretFiles(this.user);
    this.inherited = Object.fromEntries(
      Object.entries(process.env).filter(([name]) => !references.some((item) => item.name === name)),
    );
  }

  async plan({ variables }: SetContent): Promise<Plan> {
    const { command, args, file = [], template = [], ...flags } = this.request;
    const all = new Map(variables.map(({ name, value }) => [name, value]));
    const [secrets, inherited] = [new Map(all), { ...this.inherited }];
    const writes: (() => unknown)[] = [];
    for (const key of new Set(file)) {
      const value = all.get(key);
      if (value === undefined) throw missingKey(key, '--file', all.keys());
      for (const name of [key, `${key}_FILE`]) secrets.delete(name);
      inherited[`${key}_FILE`] = this.files.pathOf(key);
      writes.push(() => this.files.write(key, value));
    }
    for (const [source, destination] of template.map(templatePaths)) {
      const prepared = await prepareTemplate(source, destination, all, this.user);
      writes.push(() => prepared.write());
    }
    const options = {
      command,
      args,
      user: this.user,
      preserveEnv: flags['preserve-env'],
      allowEnv: flags['allow-env'],
    };
    return {
      launch: prepareLaunch(options, secrets, inherited),
      values: [...all.values()],
      commit: () => writes.forEach((write) => write()),
    };
  }
}
