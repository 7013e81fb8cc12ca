/** Every reply carries the nonce for the next request in this header. */
export const NONCE_HEADER = 'sealpost-nonce';

/** The routes that the agent calls, named here so that it need not load the schemas. */
export const AGENT_PATHS = {
  nonce: '/v1/nonce',
  enrol: '/v1/enrolments',
  deliver: '/v1/deliveries',
  machine: '/v1/machine',
} as const;
