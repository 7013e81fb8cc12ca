// Reads and writes .env files and the other output formats, as text. It knows nothing of keys, teams or the disk.
export { invisibleIn } from './reading/characters.ts';
export { checkSize, tooLarge } from './reading/limits.ts';
export { type DecodeOptions, decodeText } from './reading/decoding.ts';
export { describeFinding, EnvFileError, type Finding } from './reading/findings.ts';
export {
  checkLoneFile,
  checkLoneValue,
  describeForeign,
  type FileCipher,
  fileCipher,
  type Foreign,
  foreignValue,
  gpgPacket,
  type Origin,
} from './reading/foreign.ts';
export { type Reading, readEnvFile, type ReadOptions, valuesWritten } from './reading/read.ts';
export { type Format, FORMATS, writeFormat } from './writing/formats.ts';
export { canWriteDotenv } from './writing/dotenv.ts';
export { KIND_FUNCTION, leftOutOfShell } from './writing/shell.ts';
export { hazardInAnyShell, isSimpleWord, steersZsh } from './writing/shell-hazards.ts';
