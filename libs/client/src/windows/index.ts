// Load this with import(), and only on Windows.
export { closeToOthers } from './access.ts';
export { runSystemProgram, systemProgram } from './system-tools.ts';
