import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { UsageError } from '@sealpost/protocol';
import * as z from 'zod';

function defaultDataDir(): string {
  if (process.getuid?.() === 0) return '/var/lib/sealpost-server';
  return join(process.env.XDG_DATA_HOME || join(homedir(), '.local', 'share'), 'sealpost-server');
}

const url = (protocol: RegExp): z.ZodType<string> =>
  z.string().refine((text) => protocol.test(text) && URL.canParse(text));

const SETTINGS = {
  dataDir: {
    name: '--data-dir',
    expects: 'a folder',
    schema: z
      .string()
      .min(1)
      .default(defaultDataDir)
      .transform((path) => resolve(path)),
  },
  host: {
    name: '--host',
    expects: 'an address such as 127.0.0.1',
    schema: z
      .string()
      .regex(/^[\w.:%-]+$/)
      .default('127.0.0.1'),
  },
  port: {
    name: '--port',
    expects: 'a number from 0 to 65535',
    schema: z.string().regex(/^\d+$/).transform(Number).pipe(z.int().max(65_535)).default(8420),
  },
  publicUrl: {
    name: '--public-url',
    expects: 'a URL such as https://secrets.example.com',
    schema: url(/^https?:\/\/[^@?#\s]+$/)
      .transform((text) => text.replace(/\/+$/, ''))
      .optional(),
  },
  // Not checked as a URL: libpq allows an empty host, for a Unix socket.
  databaseUrl: {
    name: 'DATABASE_URL',
    expects: 'a postgres:// URL',
    schema: z
      .string()
      .regex(/^postgres(ql)?:\/\//)
      .optional(),
  },
  redisUrl: {
    name: 'REDIS_URL',
    expects: 'a redis:// or rediss:// URL',
    schema: url(/^rediss?:\/\//).optional(),
  },
  logLevel: {
    name: 'SEALPOST_LOG_LEVEL',
    expects: 'debug, info, warn or error',
    schema: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
  },
};

export type Config = { [Key in keyof typeof SETTINGS]: z.output<(typeof SETTINGS)[Key]['schema']> };

/** A bad setting is named and never repeated: a URL may hold a password. */
export function readConfig(flags: Record<string, unknown>, env = process.env): Config {
  const values = Object.entries(SETTINGS).map(([key, { name, expects, schema }]) => {
    const result = schema.safeParse(name.startsWith('--') ? flags[key] : env[name] || undefined);
    if (!result.success) throw new UsageError(`${name} is not valid`, `give it ${expects}`);
    return [key, result.data];
  });
  return Object.fromEntries(values) as Config;
}
