// Sets the server up as a systemd service, and knows where an installation keeps things. It runs without Nest.
export { otherDataFolders } from './other-folders.ts';
