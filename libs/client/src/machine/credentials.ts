import { writeSync } from 'node:fs';
import { join } from 'node:path';
import { decodePortableKey, type Identity, loadIdentity, SUITE, type TeamAnchor } from '@sealpost/crypto';
import { hasCode, printable, SealpostError, UsageError } from '@sealpost/protocol';
import { type MachineMemory, mergeMachineMemory } from '@sealpost/trust';
import { Home, type MemoryPolicy } from '../store/home.ts';
import { anchorOf, IDENTITY_FILE, type StoredIdentity } from '../store/identity-files.ts';
import { MACHINE_MEMORY_FILE, NEW_MACHINE_MEMORY, storeMemory } from '../store/memory-files.ts';

/** A machine's identity, and the place where it keeps what it has verified. */
export interface MachineCredentials {
  name: string;
  anchor: TeamAnchor;
  identity: Identity;
  /** Undefined for a portable key, which remembers only for as long as its process lives. */
  home: Home | undefined;
  /** Where news of a move goes. */
  tell?: MemoryPolicy['tell'];
  recall(): MachineMemory;
  remember(before: MachineMemory, fresh: MachineMemory): Promise<void>;
}

export function agentHome(): Home {
  const { SEALPOST_AGENT_HOME, XDG_STATE_HOME, LOCALAPPDATA } = process.env;
  if (SEALPOST_AGENT_HOME) return new Home(SEALPOST_AGENT_HOME);
  if (process.getuid?.() === 0) return new Home('/var/lib/sealpost-agent');
  const state =
    XDG_STATE_HOME || LOCALAPPDATA || join(process.getBuiltinModule('node:os').homedir(), '.local', 'state');
  return new Home(join(state, 'sealpost-agent'));
}

export function readMachineIdentity(home: Home): StoredIdentity | undefined {
  try {
    return home.readPrivate(IDENTITY_FILE);
  } catch (cause) {
    if (!hasCode(cause, 'EACCES')) throw cause;
    const hint = 'run the agent as the user who enrolled it (with sudo, if that was root)';
    throw new SealpostError('home_closed', `this user may not read ${home.folder}`, hint, { cause });
  }
}

function enrolledCredentials(home: Home): MachineCredentials {
  const stored = readMachineIdentity(home);
  if (!stored) {
    const hint =
      'run "sealpost-agent enroll TOKEN" first, as the same user (with sudo both times, or neither)';
    throw new SealpostError(
      'not_enrolled',
      `this machine is not enrolled: ${home.folder} holds no identity`,
      hint,
    );
  }
  return {
    name: stored.name,
    anchor: stored.anchor,
    identity: loadIdentity(stored.keys),
    home,
    recall: () => home.read(MACHINE_MEMORY_FILE) ?? NEW_MACHINE_MEMORY,
    remember: (before, fresh) =>
      storeMemory(home, MACHINE_MEMORY_FILE, { before, fresh }, mergeMachineMemory),
  };
}

function portableCredentials(token: string): MachineCredentials {
  const key = decodePortableKey(token);
  let known = NEW_MACHINE_MEMORY;
  return {
    name: key.name,
    anchor: anchorOf(key),
    identity: loadIdentity({ suite: SUITE, rsa: key.rsa, ed25519: key.ed25519 }),
    home: undefined,
    recall: () => known,
    remember(before, fresh) {
      known = mergeMachineMemory({ before, stored: known, fresh });
      return Promise.resolve();
    },
  };
}

function tellOnStderr(message: string): void {
  try {
    writeSync(2, `sealpost-agent: ${printable(message)}\n`);
  } catch {
    // The log may be on the same full disk.
  }
}

/** The portable key in SEALPOST_MACHINE_KEY if there is one, else the enrolled identity. */
export function machineCredentials(
  policy: MemoryPolicy = { requireMemory: false, tell: tellOnStderr },
): MachineCredentials {
  const portable = process.env.SEALPOST_MACHINE_KEY;
  const credentials = portable ? portableCredentials(portable) : enrolledCredentials(agentHome());
  if (credentials.home) credentials.home.policy = policy;
  else if (policy.requireMemory)
    throw new UsageError(
      'this portable key has no home in which to remember',
      'drop --require-memory and set --min-version, or enrol this machine',
    );
  return { ...credentials, tell: policy.tell };
}
