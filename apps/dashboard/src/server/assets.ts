import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { SealpostError } from '@sealpost/protocol';

export interface Asset {
  type: string;
  body: Buffer | string;
}

const TYPES: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** The built page by URL path. It is read once, so no request ever names a file. */
export function loadAssets(folder: URL): Map<string, Asset> {
  if (!existsSync(folder))
    throw new SealpostError(
      'not_found',
      "this copy of sealpost lacks the dashboard's page",
      'install it again',
    );
  return new Map(
    readdirSync(folder).map((name) => [
      name === 'index.html' ? '/' : `/${name}`,
      { type: TYPES[extname(name)] ?? 'text/plain', body: readFileSync(new URL(name, folder)) },
    ]),
  );
}
