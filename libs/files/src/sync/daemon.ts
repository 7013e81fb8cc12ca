import { once } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { describeError, SealpostError, toJson, toSealpostError } from '@sealpost/protocol';
import { writeAll } from '../output.ts';
import { keepInspectorClosed } from '../signals.ts';
import { follow, type Pace } from '../secrets/following.ts';
import { type Host, Secrets } from '../secrets/secrets.ts';
import type { SourceOptions } from '../secrets/source-flags.ts';
import { type Config, readConfig } from './config.ts';
import type { Inputs } from './plan.ts';
import { Syncer } from './syncer.ts';

export interface SyncOptions {
  configPath: string;
  /** From the command line; they win over the config's. */
  flags: SourceOptions;
  pace: Pace;
  mode: 'daemon' | 'once' | 'dry-run';
  json?: boolean | undefined;
}

function sourceOf({ source }: Config, flags: SourceOptions): SourceOptions {
  if (flags.from) return { ...source, label: undefined, env: undefined, ...flags };
  return { ...source, ...((flags.label ?? flags.env) !== undefined && { from: undefined }), ...flags };
}

function rereadConfig(path: string, current: Config): Config {
  const config = readConfig(path);
  if (isDeepStrictEqual(config.source, current.source)) return config;
  throw new SealpostError('config_invalid', `${path} now selects secrets differently`, 'restart sync');
}

/** Passes run one at a time: on new values, on SIGHUP, and when the interval is over. */
async function keepCurrent(
  program: string,
  { configPath, pace }: SyncOptions,
  { secrets, syncer, inputs }: { secrets: Secrets; syncer: Syncer; inputs: Inputs },
  stop: AbortController,
): Promise<void> {
  let wake = new AbortController();
  process.on('SIGHUP', () => {
    try {
      inputs.config = rereadConfig(configPath, inputs.config);
      syncer.say(`read ${configPath} again`);
      wake.abort();
    } catch (error) {
      writeAll(2, describeError(program, toSealpostError(error)));
    }
  });
  const loop = async (): Promise<void> => {
    while (!stop.signal.aborted) {
      wake = new AbortController();
      const woken = once(wake.signal, 'abort');
      await syncer.pass(inputs);
      const timer = setTimeout(() => wake.abort(), inputs.config.intervalMs);
      await woken;
      clearTimeout(timer);
    }
  };
  stop.signal.addEventListener('abort', () => wake.abort());
  const following = follow(secrets, inputs.document, {
    pace,
    signal: stop.signal,
    onChange(document) {
      inputs.document = document;
      wake.abort();
    },
  });
  await Promise.all([loop(), following]);
}

export async function sync(host: Host, options: SyncOptions): Promise<void> {
  const { program } = host;
  const { configPath, flags, mode } = options;
  const config = readConfig(configPath);
  keepInspectorClosed();
  // A handler runs only between writes, so a stop leaves no draft behind.
  let onStop: () => void = () => process.exit(mode === 'daemon' ? 0 : 1);
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => onStop());
  const secrets = await Secrets.open(host, sourceOf(config, flags));
  const stop = new AbortController();
  try {
    const inputs = { config, sets: secrets.sets, document: await secrets.load() };
    onStop = () => stop.abort();
    const syncer = new Syncer(program, stop.signal, mode === 'dry-run');
    if (mode === 'daemon') return await keepCurrent(program, options, { secrets, syncer, inputs }, stop);
    const failures = await syncer.pass(inputs);
    if (options.json) writeAll(1, `${toJson(syncer.files, 2)}\n`);
    else if (mode === 'dry-run') writeAll(1, syncer.describePlan());
    if (failures > 0)
      throw new SealpostError('sync_incomplete', 'not everything is in sync', 'mend what is named above');
  } finally {
    stop.abort();
    secrets.close();
  }
}
