import { hasCode } from '@sealpost/protocol';
import { routes } from '@sealpost/protocol/routes';
import type { MemberSession } from './session.ts';

/** Tells the release that a key last called from, by the server's word. Null if it has not called since that is noted. */
export async function announcedReleases(
  session: MemberSession,
): Promise<(key: string | null) => string | null> {
  const reply = await session.call(routes.readReleases, undefined).catch((error: unknown) => {
    // A 0.1.0 server has no such route.
    if (!hasCode(error, 'not_found')) throw error;
  });
  return (key) => reply?.releases[key ?? ''] ?? null;
}
