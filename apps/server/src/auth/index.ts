// Stands before every route: issues nonces, finds who signed a request, and turns each failure into a reply.
export { AuthModule } from './auth.module.ts';
export { Releases } from './releases.ts';
