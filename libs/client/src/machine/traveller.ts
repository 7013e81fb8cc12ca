import { existsSync } from 'node:fs';
import { AGENT_PATHS } from '@sealpost/protocol';
import { followAsMachine, followTeam, HistoryNeeded } from '@sealpost/trust';
import { IDENTITY_FILE } from '../store/identity-files.ts';
import type { Traveller } from '../transport/locator.ts';
import type { MachineCredentials } from './credentials.ts';
import { isMachineReply } from './replies.ts';

export function travellerOf(credentials: MachineCredentials): Traveller {
  const { anchor, identity: signer, home, portable, tell } = credentials;
  return {
    anchor,
    signer,
    // A portable key's home lacks this file if it could never be written.
    home: home && (!portable || existsSync(home.pathOf(IDENTITY_FILE))) ? home : undefined,
    tell,
    recall() {
      const { team, memory } = followTeam(anchor, credentials.recall(), undefined);
      return { team, disputes: memory.disputes };
    },
    async verifyAt(client) {
      const before = credentials.recall();
      const body = { team: before.team.head };
      const reply = await client.call({
        method: 'POST',
        path: AGENT_PATHS.machine,
        body,
        isReply: isMachineReply,
      });
      for (const head of reply.sets) {
        try {
          followAsMachine(anchor, before, reply.team, [head]);
        } catch (error) {
          // The first fetch there asks for it.
          if (!(error instanceof HistoryNeeded)) throw error;
        }
      }
      const { team, memory } = followAsMachine(anchor, before, reply.team, []);
      return { team, disputes: memory.disputes };
    },
  };
}
