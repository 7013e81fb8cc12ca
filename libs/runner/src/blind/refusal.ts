/** Why a request was not sent, in words that an AI agent can act on. It never holds a value. */
export class ProxyRefusal extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}
