export { decodeText } from './reading/decoding.ts';
export { describeFinding, EnvFileError } from './reading/findings.ts';
export { readEnvFile } from './reading/read.ts';
export { type Format, FORMATS, writeFormat } from './writing/formats.ts';
export { canWriteDotenv } from './writing/dotenv.ts';
export { KIND_FUNCTION, leftOutOfShell } from './writing/shell.ts';
export { hazardInAnyShell, isSimpleWord, steersZsh } from './writing/shell-hazards.ts';
