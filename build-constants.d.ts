/** The package's version, filled in by scripts/bundle.js. */
declare const SEALPOST_VERSION: string;
