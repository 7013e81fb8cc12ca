// The credential proxy: an app holds placeholders, and real values go only to the hosts that they are bound to.
// It is handed the values, and may not know how they are chosen, fetched or decrypted, or how the app is started.
export { authorityOf, parseDestination } from './proxy/addresses.ts';
export { Keyring } from './keys/keyring.ts';
export { ProxyRefusal } from './proxy/refusal.ts';
export { Upstream } from './proxy/upstream.ts';
