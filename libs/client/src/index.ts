export * from './diagnosis/checks.ts';
export * from './keys/key-files.ts';
export * from './keys/member-identity.ts';
export * from './keys/own-reset.ts';
export * from './member/access.ts';
export * from './member/audit.ts';
export * from './member/concerns.ts';
export * from './member/differences.ts';
export * from './member/drafts.ts';
export * from './member/editing.ts';
export * from './member/exposure.ts';
export { checkMayGrant, type ForeignMachine, grant, type GrantChange, ungrant } from './member/grants.ts';
export * from './member/invites.ts';
export { foundTeam, type Joined, joinTeam } from './member/joining.ts';
export {
  checkMayWrite,
  currentVersionOf,
  findMachine,
  liveSetNames,
  namesOfSets,
  ownMember,
  type Reference,
  scopeToWrite,
} from './member/lookup.ts';
export { createMachine, endMachine, endMachines, listMachines, waitForEnrolment } from './member/machines.ts';
export * from './member/member-home.ts';
export * from './member/offline-view.ts';
export {
  checkIsAdmin,
  findMember,
  findMemberEver,
  type IssuedInvite,
  listMembers,
  summarizeMember,
} from './member/people.ts';
export * from './member/portable.ts';
export { deleteSet, type Published } from './member/publishing.ts';
export * from './member/pushing.ts';
export { listSets, openVersion } from './member/reading.ts';
export * from './member/releases.ts';
export { markSeen } from './member/seen.ts';
export { MemberSession } from './member/session.ts';
export * from './member/sharing.ts';
export * from './member/values.ts';
export * from './member/verifying.ts';
export * from './member/versions.ts';
export * from './member/withdrawing.ts';
export * from './moving/member.ts';
export { writeAtomically } from './store/files.ts';
export { Home } from './store/home.ts';
export * from './store/memory-folder.ts';
export { readLimited, tokenFrom } from './store/stdin.ts';
export { isOnLoopback } from './transport/address.ts';
export { UnreachableError } from './transport/errors.ts';
export { MemberSource } from './member/member-source.ts';
export * from './member/restoring.ts';
export type { NewerValues, Replaced } from './member/newer-values.ts';
export * from './member/access-rules.ts';
export * from './member/open-set.ts';
export * from './member/random-values.ts';
export * from './member/report-formats.ts';
export * from './member/wording.ts';
