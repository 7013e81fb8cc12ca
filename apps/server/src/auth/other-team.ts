import { AGENT_PATHS, type Head } from '@sealpost/protocol';
import type { Route } from '@sealpost/protocol/routes';
import type { Snapshot } from '../chains/index.ts';
import { readBody } from '../platform/http/body.ts';
import type { ServerRequest } from '../platform/http/route.ts';

/**
 * Whether a machine that this server does not know follows another team, as after a new one was founded in place of
 * a lost one. No request names its team, but a machine's names the newest team entry that it has seen.
 */
export async function followsOtherTeam(
  request: ServerRequest,
  route: Route,
  bodyHash: string,
  { team }: Snapshot,
): Promise<boolean> {
  if (route.path !== AGENT_PATHS.deliver && route.path !== AGENT_PATHS.machine) return false;
  // No stranger's body is waited for. And after a restore, an unknown entry may be a lost one of this team's.
  if (!request.raw.complete || team.restores.length > 0) return false;
  const body = await readBody(request.raw, route, bodyHash).catch(() => undefined);
  const head = (body as { team: Head } | undefined)?.team;
  return !!head && head.number > 0 && !team.contains(head);
}
