import type { BodyOf, ReplyOf, Route } from '@sealpost/protocol/routes';
import type { SignedClient } from './signed-client.ts';

/** Calls a route, and checks the reply against its schema. */
export function callRoute<R extends Route>(
  client: SignedClient,
  route: R,
  body: BodyOf<R>,
): Promise<ReplyOf<R>> {
  const isReply = (reply: unknown): reply is ReplyOf<R> => route.reply.safeParse(reply).success;
  return client.call({ method: route.method, path: route.path, body, isReply, takesGzip: route.compresses });
}
