import type { Owner } from '../disk/place.ts';
import type { Values } from '../values/values.ts';

export interface PreparedTemplate {
  /** Whether `write` would replace anything. */
  changed: boolean;
  write(): void;
}

/** Fills a file or a folder tree in memory. Files are written with mode 0600, and new folders with 0700. */
export async function prepareTemplate(
  source: string,
  destination: string,
  secrets: Values,
  owner?: Owner,
): Promise<PreparedTemplate> {
  // Loaded late, so that a start without templates does not pay for the engine.
  const { renderTree } = await import('./tree.ts');
  const { planPrivate, replaceFiles } = await import('../disk/replace.ts');
  const files = renderTree(source, destination, secrets)
    .map(planPrivate)
    .map((file) => (owner ? { ...file, owner, changed: true } : file));
  return { changed: files.some(({ changed }) => changed), write: () => replaceFiles(files) };
}
