// Load this with import(): it brings the template engine.
export { isFolder, renderFile } from './tree.ts';
