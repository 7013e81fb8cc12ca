// Puts values into files: safe writes, templates, merging and the sync daemon. It is handed the values, and may not
// know how they are chosen, fetched or decrypted. What is exported here is on the start path, and loads the rest late.
export { writePrivateFile } from './disk/private-file.ts';
export { prepareTemplate } from './templates/prepare.ts';
export { FILTERS } from './values/filters.ts';
export { asTexts, missingKey, type Values, valuesOf } from './values/values.ts';
