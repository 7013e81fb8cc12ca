import { CHAIN_NAME, is, SET_NAME } from '@sealpost/protocol';
import { type Dispute, isHash, type MachineMemory, type MemberMemory } from '@sealpost/trust';
import type { HomeFile } from './home.ts';

const name = 'memory.json';
const remedy = 'delete it; this client then starts again from the heads in its token';
const isDispute = (value: unknown): value is Dispute => is.isObject(value) && isHash(value.key);
const entries = is.array(is.string);
const teamMemory = {
  team: entries,
  restores: is.array(isHash),
  disputes: is.array(isDispute),
  newestAt: is.optional(is.integer(0)),
};

export const MEMBER_MEMORY_FILE: HomeFile<MemberMemory> = {
  name,
  remedy,
  isValid: is.having({ ...teamMemory, chains: is.record(CHAIN_NAME, entries) }),
};

const isSeenSet = is.having({
  number: is.integer(1),
  hash: isHash,
  version: is.integer(1),
  ciphertextHash: is.nullable(isHash),
});

export const MACHINE_MEMORY_FILE: HomeFile<MachineMemory> = {
  name,
  remedy,
  isValid: is.having({ ...teamMemory, sets: is.record(SET_NAME, isSeenSet) }),
};

export const NEW_MEMBER_MEMORY: MemberMemory = { team: [], restores: [], disputes: [], chains: {} };
export const NEW_MACHINE_MEMORY: MachineMemory = { team: [], restores: [], disputes: [], sets: {} };
