import { systemCode } from '@sealpost/protocol';
import { networkOutage, Outage } from '../outage.ts';

const RIGHTS = 'give its user the rules ~sealpost:* &sealpost:* +@all -@dangerous +info';
const LOGIN = 'check the user and the password in REDIS_URL';
const PRIMARY = 'point REDIS_URL at the primary';
const SEE_LOG = 'see the log of Redis';

const FAULTS: Record<string, [what: string, hint: string]> = {
  OOM: ['Redis is out of memory', 'raise its maxmemory, or make room'],
  READONLY: ['Redis is a read-only replica', PRIMARY],
  MASTERDOWN: ['Redis is a replica that has lost its primary', PRIMARY],
  NOREPLICAS: ['Redis has too few replicas to take writes', 'see its min-replicas-to-write'],
  MISCONF: ['Redis takes no writes, since it cannot save to its disk', 'make room there, or turn saving off'],
  LOADING: ['Redis is loading its data', 'wait for it'],
  BUSY: ['Redis is busy with a script', SEE_LOG],
  CLUSTERDOWN: ['the Redis cluster is down', SEE_LOG],
  MOVED: ['the Redis cluster has moved the keys to another node', 'start this server again'],
  NOAUTH: ['Redis asks for a password', LOGIN],
  WRONGPASS: ['Redis says that the user or the password is wrong', LOGIN],
  NOPERM: ['Redis denies this user a command, key or channel', RIGHTS],
  DENIED: ['Redis is in protected mode', 'give it a password'],
};

// A reply's code is its first word, except that Redis 6 quotes it further on when a script fails.
const REPLY_CODE = new RegExp(`(?:^| -)(${Object.keys(FAULTS).join('|')})\\b`);
const TRUST = 'name the file of its authority in NODE_EXTRA_CA_CERTS';

/** ioredis gives a reply's error no code, so this alone reads the message. */
export function replyCode(error: unknown): string | undefined {
  if (!(error instanceof Error) || error.name !== 'ReplyError') return undefined;
  return REPLY_CODE.exec(error.message)?.[1] ?? 'ERR';
}

/** Only a code is kept: the error itself may hold the URL, or the login command with its password. */
export function redisOutage(error: unknown): Outage {
  if (error instanceof Outage) return error;
  if (error instanceof URIError) return new Outage('the login is malformed', 'write a % in it as %25', 'ERR');
  // A cluster's client reports what went wrong with the last node that it tried.
  const cause = (error as { lastNodeError?: unknown } | undefined)?.lastNodeError ?? error;
  const reply = replyCode(cause);
  if (reply) {
    const [what, hint] = FAULTS[reply] ?? ['Redis refuses a command', `it must run EVAL and INFO; ${RIGHTS}`];
    return new Outage(what, hint, reply);
  }
  const code = systemCode(cause);
  const hint = 'check that Redis runs, the address in REDIS_URL, and whether it needs redis:// or rediss://';
  return networkOutage('Redis', 'REDIS_URL', TRUST, code) ?? new Outage('Redis does not answer', hint, code);
}
