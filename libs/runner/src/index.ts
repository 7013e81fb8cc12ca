export { type App, type Ending, startApp } from './app.ts';
export { exitStatusOf } from './errors.ts';
export { type Launch, prepareLaunch, type RunOptions } from './prepare.ts';
export { launch } from './launch.ts';
export { catchSignals, endAs, keepInspectorClosed } from './signals.ts';
export { parseFlags } from './arguments.ts';
export { writeAll } from './output.ts';
export { patienceFor, RUN_FLAGS, runCommand, runHelp, type SecretSource } from './run-command.ts';
