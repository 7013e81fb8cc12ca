// Identities, sealing, signing and tokens, on node:crypto alone. It knows nothing of who may do what, and touches no
// file or network. The server may import only ./public, which decrypts nothing.
export * from './facts.ts';
export * from './identity.ts';
export * from './public.ts';
export * from './sealing.ts';
export { commitmentTo, dataKeyOf, newHistoryKey, type VersionId, wiping } from './version-keys.ts';
export * from './wrapping.ts';
