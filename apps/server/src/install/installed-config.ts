import { type Config, readConfig } from '../platform/config.ts';
import { serviceEnvironment } from './environment.ts';
import { readIfPresent } from './files.ts';
import { ENVIRONMENT_FILE } from './places.ts';
import { rememberedChoices } from './plan.ts';

/** When root names no database for a command other than a start, the installed service's is meant. */
export function configOrInstalled(flags: Record<string, unknown>): Config {
  const config = readConfig(flags);
  if (process.getuid?.() !== 0 || flags.dataDir !== undefined || config.databaseUrl) return config;
  const { env } = serviceEnvironment(readIfPresent(ENVIRONMENT_FILE) ?? '', {});
  return readConfig({ ...flags, dataDir: rememberedChoices().dataDir }, env);
}
