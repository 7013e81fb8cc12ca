import type { z } from 'zod';

/** Who signed a request: an identity, or the one-time ticket key inside a token. */
export type CallerKind = 'setup-ticket' | 'invite-ticket' | 'machine-ticket' | 'member' | 'machine';

/** One route. The server validates with it, the client reads replies with it, and OpenAPI is made from it. */
export interface Route {
  method: 'GET' | 'POST';
  path: string;
  summary: string;
  /** The last two are judged by their handlers: an admin of the chain that the body makes, and a holder of the metrics token. */
  callers: readonly CallerKind[] | 'anyone' | 'restoring admin' | 'scraper';
  /** The JSON body of a POST. */
  body?: z.ZodType;
  /** A long reply comes as gzip to a caller who accepts that. */
  compresses?: boolean;
  maxBodyBytes?: number;
  reply: z.ZodType;
}

export type BodyOf<R extends Route> = R extends { body: infer Schema } ? z.output<Schema> : undefined;
export type ReplyOf<R extends Route> = z.output<R['reply']>;

export const DEFAULT_BODY_BYTES = 64 * 1024;
export const MIB = 1024 * 1024;
