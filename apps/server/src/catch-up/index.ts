// Sends a member the entries that it lacks, and the names of the sets that it may read.
export { CatchUpModule } from './catch-up.module.ts';
