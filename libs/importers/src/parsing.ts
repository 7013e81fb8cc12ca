// The parsers alone, which read no file and ask nothing. The fuzzer drives them.
export { readSettings } from './settings.ts';
export { syntaxOf } from './syntaxes/detecting.ts';
