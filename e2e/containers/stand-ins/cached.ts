import { createHash } from 'node:crypto';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';

/** Removes `path` and calls `make`, unless that last succeeded with the same `inputs`. */
export async function cached(path: string, inputs: unknown, make: (path: string) => unknown): Promise<void> {
  const [stamp, hash] = [`${path}.stamp`, createHash('sha256').update(JSON.stringify(inputs)).digest('hex')];
  if (existsSync(stamp) && readFileSync(stamp, 'utf8') === hash) return;
  console.error(`Making ${path}`);
  for (const old of [stamp, path]) rmSync(old, { recursive: true, force: true });
  await make(path);
  writeFileSync(stamp, hash);
}
