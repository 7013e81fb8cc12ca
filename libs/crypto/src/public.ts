// Everything that cannot decrypt: all that the server and libs/trust may import.
export * from './audit-digest.ts';
export * from './base64url.ts';
export { digest, SUITE } from './labels.ts';
export * from './public-keys.ts';
export * from './requests.ts';
export {
  isSignedBy,
  newSeed,
  newTicket,
  type Signer,
  signText,
  type Ticket,
  ticketFromSeed,
  ticketId,
  unverifiedPayload,
} from './signing.ts';
export * from './tokens.ts';
