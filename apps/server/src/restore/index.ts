// Loads a backup, takes back the entries that it lacks, and holds the server still until an admin accepts it.
export { checkNoRestorePending, isRestorePending, PENDING_SETTING } from './pending.ts';
export { RestoreModule } from './restore.module.ts';
export { type AwaitedStep, outageUntil, Standstill } from './standstill.ts';
