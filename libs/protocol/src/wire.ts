/** Every reply carries the nonce for the next request in this header. */
export const NONCE_HEADER = 'sealpost-nonce';

/** Every request names the client's release in this header. Release 0.1.0 sends none. */
export const RELEASE_HEADER = 'sealpost-release';
export const RELEASE = /^\d{1,6}\.\d{1,6}\.\d{1,6}(?:-[0-9A-Za-z.-]{1,32})?$/;

/** The routes that the agent calls, named here so that it need not load the schemas. */
export const AGENT_PATHS = {
  nonce: '/v1/nonce',
  enrol: '/v1/enrolments',
  deliver: '/v1/deliveries',
  machine: '/v1/machine',
  setEntries: '/v1/machine/entries',
  versions: '/v1/machine/versions',
  changes: '/v1/changes',
  whereabouts: '/v1/whereabouts',
} as const;

/** For the notice that a server moves. */
export const MOVE_LIMITS = { noticeBytes: 4096, longestMs: 90 * 86_400_000 } as const;

/** The longest that the server holds a watcher's request: well below the 60 s after which proxies give up. */
export const HOLD_MS = 40_000;

export function isLoopbackHost(host: string): boolean {
  return ['localhost', '::1', '[::1]'].includes(host) || /^127(\.\d+){3}$/.test(host);
}
