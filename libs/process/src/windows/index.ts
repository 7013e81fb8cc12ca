// Load this with import(), and only on Windows.
export { findProgram } from './lookup.ts';
export { prepareOnWindows, spawnPlanOnWindows } from './prepare.ts';
export { refuseCaseTwins } from './variables.ts';
