import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

interface Manifest {
  dependencies?: object;
  optionalDependencies?: object;
  peerDependencies?: object;
  peerDependenciesMeta?: Partial<Record<string, { optional?: boolean }>>;
}

/** `path` and every folder above it, nearest first. */
export function lineage(path: string): string[] {
  return path === dirname(path) ? [path] : [path, ...lineage(dirname(path))];
}

const isPackage = (folder: string): boolean => existsSync(join(folder, 'package.json'));

function needsOf(folder: string): string[] {
  const manifest = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Manifest;
  const peers = Object.keys(manifest.peerDependencies ?? {});
  return [
    ...Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies }),
    ...peers.filter((name) => !manifest.peerDependenciesMeta?.[name]?.optional),
  ];
}

/** The folders of the package that holds `script`, and of all that it needs, wherever npm has put them. */
export function packagesOf(script: string): string[] {
  const found = new Set(lineage(dirname(script)).filter(isPackage).slice(0, 1));
  for (const folder of found) {
    for (const name of needsOf(folder)) {
      const nearest = lineage(folder)
        .map((above) => join(above, 'node_modules', name))
        .find(isPackage);
      if (nearest) found.add(nearest);
    }
  }
  return [...found];
}
