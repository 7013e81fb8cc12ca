import { printableJson, systemCode } from '@sealpost/protocol';
import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { Outage } from './outage.ts';

export type Log = Logger;

/** One JSON object a line, on stderr. */
export function createLog(level: string): Log {
  const formatters = { level: (label: string) => ({ level: label }) };
  // A log on a full disk must not take the server with it.
  const stderr = destination({ dest: 2, sync: true, maxLength: 2 ** 20 }).on('error', () => undefined);
  return pino(
    {
      level,
      base: null,
      timestamp: stdTimeFunctions.isoTime,
      formatters,
      hooks: { streamWrite: printableJson },
    },
    stderr,
  );
}

/** A foreign error's message may quote a query's parameters or a URL's password, so only its kind and place are kept. */
export function loggable(error: unknown): object {
  if (error instanceof Outage) return { cause: error.message, code: error.reason, hint: error.hint };
  if (!(error instanceof Error)) return { type: typeof error };
  const at = error.stack?.split('\n').filter((line) => /^ {4}at /.test(line));
  return { type: error.name, code: systemCode(error), at: at?.slice(0, 4).map((line) => line.slice(7)) };
}
