/** What Nest injects by name, since these are interfaces. */
export const LOG = Symbol('log');
export const EPHEMERAL_STORE = Symbol('ephemeral store');
