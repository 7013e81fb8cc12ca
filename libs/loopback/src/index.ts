// Keeps other sites away from a page that is served on loopback. It knows no session and no secret.
export { checkHost, checkOrigin, HEADERS, Refusal } from './guard.ts';
