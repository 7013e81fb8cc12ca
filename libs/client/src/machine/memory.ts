import { mergeMachineMemory } from '@sealpost/trust';
import type { Home } from '../store/home.ts';
import { MACHINE_MEMORY_FILE, NEW_MACHINE_MEMORY } from '../store/memory-files.ts';
import type { MachineCredentials } from './credentials.ts';

type Memory = Pick<MachineCredentials, 'recall' | 'remember'>;

export function memoryIn(home: Home): Memory {
  return {
    recall: () => home.read(MACHINE_MEMORY_FILE) ?? NEW_MACHINE_MEMORY,
    async remember(before, fresh) {
      await home.update(MACHINE_MEMORY_FILE, (known) =>
        mergeMachineMemory({ before, stored: known ?? NEW_MACHINE_MEMORY, fresh }),
      );
    },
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
