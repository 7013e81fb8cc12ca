// Finds values in output, also where they are encoded or split between chunks. Loads nothing of the proxy.
export { encodingsOf, isOrdinary, textsToHide } from './hidden-texts.ts';
export { Scrubber, Targets } from './scrubber.ts';
