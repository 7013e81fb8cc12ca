import { SealpostError, systemCode } from '@sealpost/protocol';
import { networkOutage, Outage } from '../outage.ts';

const CHECK = 'check DATABASE_URL or --data-dir, and see the log of Postgres';
const LOGIN = 'check the user, the password and sslmode in DATABASE_URL, and pg_hba.conf';
const TIMEOUTS = 'see what else runs in the database, and the timeouts that are set for this user';

export const READ_ONLY = '25006';
/** Prisma's code for a transaction that could not begin, or end, in its time. */
export const TRANSACTION_TIMEOUT = 'P2028';

/** By SQLSTATE, or by its class, or by a name of our own. */
const FAULTS: Partial<Record<string, [what: string, hint: string]>> = {
  '08': ['the connection to Postgres failed', CHECK],
  '08P01': [
    'Postgres or its pooler refuses the connection',
    'check the login and the database in DATABASE_URL; PgBouncer takes "?schema=" but no "?options="',
  ],
  [READ_ONLY]: ['Postgres is read-only', 'point DATABASE_URL at the primary, or let it take writes again'],
  '25P03': ['Postgres ended a transaction that took too long', TIMEOUTS],
  '25P04': ['Postgres ended a transaction that took too long', TIMEOUTS],
  '28': ['Postgres does not know this user, or does not let it connect', LOGIN],
  '28P01': ['Postgres says that the password is wrong', LOGIN],
  '3D000': ['the database does not exist', 'create it, or correct DATABASE_URL'],
  '3F000': ['no schema on the search_path exists', 'create one, or name it with "?schema=" in DATABASE_URL'],
  '42501': ['permission denied by Postgres', 'let this user own the database, or its schema and tables'],
  '53': ['Postgres is out of memory or another resource', CHECK],
  '53100': ['the disk of Postgres is full', 'make room there; --audit-days limits the audit log'],
  '53300': ['Postgres has too many connections', 'raise max_connections, or the limit of this user'],
  '55P03': ['a lock in Postgres is held for too long', TIMEOUTS],
  '57': ['Postgres is stopping or starting, or ended the connection', CHECK],
  '57014': ['Postgres cancelled a statement', TIMEOUTS],
  '58': ['Postgres cannot read or write its files', CHECK],
  XX: ['Postgres reports damaged data or an internal error', CHECK],
  [TRANSACTION_TIMEOUT]: ['a transaction in Postgres took too long', TIMEOUTS],
  busy: ['every connection to Postgres is busy', TIMEOUTS],
  queued: [
    'Postgres or its pooler takes the login, and then does not answer',
    "check the pooler's size and log",
  ],
  slow: ['Postgres is too slow to answer, or waits for a lock', TIMEOUTS],
  no_tls: ['Postgres offers no TLS', 'turn on "ssl" in Postgres, or change sslmode in DATABASE_URL'],
  no_password: ['Postgres asks for a password', LOGIN],
};

const TRUST = 'name the file of its authority with "?sslrootcert=" in DATABASE_URL';

/** Undefined for a code that is the statement's own fault, such as a broken constraint. */
export function knownOutage(code: string): Outage | undefined {
  const fault = FAULTS[code] ?? (code.length === 5 ? FAULTS[code.slice(0, 2)] : undefined);
  return fault ? new Outage(...fault, code) : networkOutage('Postgres', 'DATABASE_URL', TRUST, code);
}

export function postgresOutage(code: string): Outage {
  return knownOutage(code) ?? new Outage(`Postgres answers with error ${code}`, CHECK, code);
}

/** For a command that ends on it. Only the code is kept: a foreign message may quote a row. */
export function databaseFailure(cause: unknown): SealpostError {
  if (cause instanceof SealpostError) return cause as SealpostError;
  const { message, hint } = cause instanceof Outage ? cause : postgresOutage(systemCode(cause));
  return new SealpostError('database_unusable', `cannot use the database: ${message}`, hint, { cause });
}
