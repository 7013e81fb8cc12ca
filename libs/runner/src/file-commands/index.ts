// The commands that write files. Apart from the main entry point, so that `run` need not load them.
export { exportCommand } from './export-command.ts';
export { syncCommand } from './sync-command.ts';
export { RENDER_FLAGS, renderCommand, renderHelp } from './render-command.ts';
export { meansStdout } from './out-flag.ts';
