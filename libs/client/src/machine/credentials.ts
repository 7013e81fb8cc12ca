import { writeSync } from 'node:fs';
import { join } from 'node:path';
import { type Identity, loadIdentity, type TeamAnchor } from '@sealpost/crypto';
import { hasCode, printable, SealpostError } from '@sealpost/protocol';
import type { MachineMemory } from '@sealpost/trust';
import { Home, type MemoryPolicy } from '../store/home.ts';
import { IDENTITY_FILE, type StoredIdentity } from '../store/identity-files.ts';
import { findPortableKey, type GivenKey } from './key-source.ts';
import { memoryIn } from './memory.ts';
import { portableCredentials } from './portable.ts';

/** A machine's identity, and the place where it keeps what it has verified. */
export interface MachineCredentials {
  name: string;
  anchor: TeamAnchor;
  identity: Identity;
  /** Undefined for a portable key that was given none, which remembers only for as long as its process lives. */
  home: Home | undefined;
  portable?: GivenKey & { expiresAt: number | null };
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
    ...memoryIn(home),
  };
}

function tellOnStderr(message: string): void {
  try {
    writeSync(2, `sealpost-agent: ${printable(message)}\n`);
  } catch {
    // The log may be on the same full disk.
  }
}

/**
 * The portable key if one is given, else the enrolled identity. A portable key stores nothing unless it has a
 * `parent` in which to make its home.
 */
export function machineCredentials(
  policy: MemoryPolicy = { requireMemory: false, tell: tellOnStderr },
  parent = process.env.SEALPOST_AGENT_HOME,
): MachineCredentials {
  const key = findPortableKey();
  if (key) return { ...portableCredentials(key, parent, policy), tell: policy.tell };
  const home = agentHome();
  home.policy = policy;
  return { ...enrolledCredentials(home), tell: policy.tell };
}
