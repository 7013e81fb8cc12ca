export { encodingsOf, isOrdinary } from './run/hidden-texts.ts';
export { Targets } from './run/scrubber.ts';
