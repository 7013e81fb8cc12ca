/** A variable as a file holds it. */
export interface Assignment {
  name: string;
  value: string;
  /** The comment lines and blank lines above it, each ending in a line feed. */
  above?: string;
  /** The comment after it on the same line, from its `#` on. */
  beside?: string;
}

/** Variables in order, with their comments. */
export interface EnvDocument<Item extends Assignment = Assignment> {
  variables: Item[];
  /** The comment lines and blank lines after the last variable. */
  footer?: string;
}

/** The names that npm `dotenv` reads, less the one that JavaScript objects cannot hold. */
export function isVariableName(name: string): boolean {
  return /^[\w.-]+$/.test(name) && name !== '__proto__';
}

/** Where a blind run may put a variable's value. An empty list allows any method or path. */
export interface HostBinding {
  host: string;
  port: number;
  header: string;
  methods: string[];
  paths: string[];
}

type Endpoint = Pick<HostBinding, 'host' | 'port'>;

export function sameEndpoint(left: Endpoint, right: Endpoint): boolean {
  return left.host === right.host && left.port === right.port;
}

/** A variable as a sealed version holds it. */
export interface Variable extends Assignment {
  /** When its value last changed, in milliseconds since 1970. */
  changedAt: number;
  bindings?: HostBinding[];
}

export type SetContent = EnvDocument<Variable>;

/** A value that has not changed for this long is flagged. */
export const STALE_DAYS = 90;
