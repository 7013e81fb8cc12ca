import { mergeMachineMemory } from '@sealpost/trust';
import type { Home } from '../store/home.ts';
import { MACHINE_MEMORY_FILE, NEW_MACHINE_MEMORY, storeMemory } from '../store/memory-files.ts';
import type { MachineCredentials } from './credentials.ts';

type Memory = Pick<MachineCredentials, 'recall' | 'remember'>;

export function memoryIn(home: Home): Memory {
  return {
    recall: () => home.read(MACHINE_MEMORY_FILE) ?? NEW_MACHINE_MEMORY,
    remember: (before, fresh) =>
      storeMemory(home, MACHINE_MEMORY_FILE, { before, fresh }, mergeMachineMemory),
  };
}

export function memoryOfProcess(): Memory {
  let known = NEW_MACHINE_MEMORY;
  return {
    recall: () => known,
    remember(before, fresh) {
      known = mergeMachineMemory({ before, stored: known, fresh });
      return Promise.resolve();
    },
  };
}
