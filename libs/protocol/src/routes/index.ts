export * as routes from './all.ts';
export type { AddressedWrap } from './fields.ts';
export { type BodyOf, type CallerKind, DEFAULT_BODY_BYTES, type ReplyOf, type Route } from './route.ts';
