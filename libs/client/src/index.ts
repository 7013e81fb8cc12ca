export * from './member/differences.ts';
export type { MachineStatus } from './member/enrolments.ts';
export * from './member/grants.ts';
export * from './member/joining.ts';
export { currentVersionOf, findMachine, liveSetNames, type Reference } from './member/lookup.ts';
export {
  type CreatedMachine,
  createMachine,
  endMachine,
  listMachines,
  type MachineSummary,
} from './member/machines.ts';
export * from './member/member-home.ts';
export { createInvite, type IssuedInvite, removeMember } from './member/people.ts';
export { deleteSet, publish, type Published } from './member/publishing.ts';
export { listSets, type OpenedVersion, openVersion, type SetSummary } from './member/reading.ts';
export { MemberSession } from './member/session.ts';
export * from './member/sharing.ts';
export { Home } from './store/home.ts';
export { RefusedError, UnreachableError } from './transport/errors.ts';
export * from './member/pushing.ts';
export { markSeen } from './member/seen.ts';
export { writeAtomically } from './store/files.ts';
export { readLimited, tokenFrom } from './store/stdin.ts';
