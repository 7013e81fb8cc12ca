import { addHook } from './hook.ts';
import { addImport } from './import.ts';
import { addMigrate } from './migrate.ts';
import { addScan } from './scan.ts';

export const MOVING_IN_COMMANDS = [addImport, addMigrate, addScan, addHook];
