// Serves the dashboard's page and its operations on loopback, for one member's session. It knows no terminal and opens
// no browser: the CLI does both, and is the only one that may import this.
export { Lock } from './lock.ts';
export { serveDashboard } from './server.ts';
