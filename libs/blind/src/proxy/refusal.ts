import { SealpostError, systemCode } from '@sealpost/protocol';

/** Why a request was not sent, in words that an AI agent can act on. It never holds a value. */
export class ProxyRefusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** A foreign error's message may quote what was sent, so only its code is given. */
export function causeOf(error: unknown): string {
  return error instanceof SealpostError ? error.message : systemCode(error);
}
