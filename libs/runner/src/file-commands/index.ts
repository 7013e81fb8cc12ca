// Apart from index.ts, so that `run` need not load them.
export { exportCommand } from './export-command.ts';
export { syncCommand } from './sync/sync-command.ts';
export { RENDER_FLAGS, renderCommand, renderHelp } from './templates/render-command.ts';
export { meansStdout, writePrivateFile } from './one-shot.ts';
