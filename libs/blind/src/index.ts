export { authorityOf, parseDestination } from './addresses.ts';
export { Keyring } from './keyring.ts';
export { ProxyRefusal } from './refusal.ts';
export { Upstream } from './upstream.ts';
