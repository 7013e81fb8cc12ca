export * from './facts.ts';
export * from './identity.ts';
export * from './public.ts';
export * from './sealing.ts';
export { commitmentTo, dataKeyOf, newHistoryKey, type VersionId, wiping } from './version-keys.ts';
export * from './wrapping.ts';
