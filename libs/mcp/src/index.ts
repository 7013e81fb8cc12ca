// Serves an AI agent the tools that use a member's secrets and never show one. It knows no terminal and no browser:
// whoever starts it passes a `Host` in.
export type { Host } from './host.ts';
export { serveMcp } from './server.ts';
