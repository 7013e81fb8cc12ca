export { decodeText } from './reading/decoding.ts';
export { describeFinding, EnvFileError, type Finding } from './reading/findings.ts';
export {
  checkLoneValue,
  describeForeign,
  type FileCipher,
  fileCipher,
  type Foreign,
  foreignValue,
  gpgPacket,
  type Origin,
} from './reading/foreign.ts';
export { type Reading, readEnvFile, type ReadOptions } from './reading/read.ts';
export { type Format, FORMATS, writeFormat } from './writing/formats.ts';
export { canWriteDotenv } from './writing/dotenv.ts';
