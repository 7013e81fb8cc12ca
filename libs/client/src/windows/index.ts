// Load this with import(), and only on Windows.
export { closeToOthers } from './access.ts';
