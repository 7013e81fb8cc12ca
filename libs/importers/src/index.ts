// Brings a user's .env files, and other tools' files and exports, into sets. It knows no command line: whoever calls
// it passes a `Terminal` in. Parsers and ciphers are costly to load, so they have entry points of their own.
export { readAloud, type ReadingFlags, readNamedFile } from './dotenv.ts';
export { listed, SYNTAXES } from './input.ts';
export { asName, type Move, type Plan, type PlanFlags, planMoves, usualEnv } from './migrating/moves.ts';
export { checkNothingIsLost, pushAndReadBack } from './migrating/pushing.ts';
export {
  addToGitignore,
  type Appended,
  deleteFiles,
  linesToIgnore,
  writeExample,
} from './migrating/tidying.ts';
export type { Terminal } from './terminal.ts';
