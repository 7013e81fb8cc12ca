// Load this with import(): it brings the parsers and the template engine.
export type { SourceSetting, SourceSettings } from './config.ts';
export { type Source, sync, type SyncOptions } from './daemon.ts';
