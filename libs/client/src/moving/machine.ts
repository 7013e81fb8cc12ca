import { AGENT_PATHS, EMPTY_HEAD, UsageError } from '@sealpost/protocol';
import { machineCredentials } from '../machine/credentials.ts';
import { isMachineReply } from '../machine/replies.ts';
import type { Asker } from './probing.ts';
import { type Destination, relocate, type Relocated } from './relocating.ts';

export { relocationNotes } from './relocating.ts';

export function relocateMachine(destination: Destination): Promise<Relocated> {
  const { home, anchor, identity } = machineCredentials();
  if (!home)
    throw new UsageError(
      'this portable key has no home in which to store another address',
      'set SEALPOST_AGENT_HOME, or make a new key after "sealpost relocate", or set SEALPOST_SERVER if the pin is the same',
    );
  // Storing the address is the whole job, so a home that cannot be written must fail it.
  home.policy = undefined;
  const call = {
    method: 'POST',
    path: AGENT_PATHS.machine,
    body: { team: EMPTY_HEAD },
    isReply: isMachineReply,
  };
  const asker: Asker = {
    team: anchor.team,
    signer: identity,
    wholeChain: async (client) => (await client.call(call)).team,
  };
  return relocate(home, anchor, asker, destination);
}
