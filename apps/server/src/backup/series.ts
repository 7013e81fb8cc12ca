import { readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import type { Config } from '../platform/config.ts';
import { backUp, type Made } from './backup.ts';
import type { Header } from './backup-file.ts';
import { destinationAt } from './destination.ts';

export interface Series {
  folder: string;
  /** How the files' names begin. */
  name: string;
  /** How many to keep; all, if undefined. */
  keep: number | undefined;
}

const DATED = /^\d{8}T\d{9}Z\.backup$/;

/** Adds a dated backup to a folder, and only then removes the oldest of the same series and team. */
export async function backUpInto(
  config: Config,
  { folder, name, keep = Infinity }: Series,
  check?: (header: Header) => void,
): Promise<Made & { file: string }> {
  const prefixOf = (team: string): string => `${name}-${team.slice(0, 16)}-`;
  let file = '';
  const made = await backUp(config, (header) => {
    check?.(header);
    const { team, createdAt } = header;
    file = join(folder, `${prefixOf(team)}${createdAt.replace(/[-:.]/g, '')}.backup`);
    return destinationAt(file);
  });
  const prefix = prefixOf(made.team);
  // The new one is set aside first, since a wrong clock may have made it look the oldest.
  const earlier = readdirSync(folder).filter(
    (item) => item !== basename(file) && item.startsWith(prefix) && DATED.test(item.slice(prefix.length)),
  );
  const newestFirst = earlier.sort().reverse();
  for (const item of newestFirst.slice(keep - 1)) rmSync(join(folder, item));
  return { file, ...made };
}
