// Reads from package-lock.json what a program needs at run time.
import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

const { packages: LOCK } = JSON.parse(
  readFileSync(join(import.meta.dirname, '../../package-lock.json'), 'utf8'),
);

/** Where Node would find `name` from the folder `from`. */
function locate(from, name) {
  const place = posix.join(from, 'node_modules', name);
  if (LOCK[place]) return place;
  if (from === '.') throw new Error(`package-lock.json lacks ${name}\n  run "npm install"`);
  return locate(posix.dirname(from), name);
}

function needsOf(place) {
  const { dependencies, optionalDependencies, peerDependencies = {}, peerDependenciesMeta } = LOCK[place];
  const peers = Object.keys(peerDependencies).filter((name) => !peerDependenciesMeta?.[name]?.optional);
  const names = [...Object.keys({ ...dependencies, ...optionalDependencies }), ...peers];
  return names.map((name) => locate(place, name));
}

const isNative = (place) => Boolean(LOCK[place].os);

/** All that the workspace in `folder` needs, on any platform. A package's `place` is its folder within the program's. */
export function lockedPackages(folder) {
  const found = new Set(needsOf(folder));
  for (const place of found) for (const need of needsOf(place)) found.add(need);
  const packages = [...found].sort().map((place) => ({
    ...LOCK[place],
    name: LOCK[place].name ?? place.split('node_modules/').at(-1),
    place: place.slice(place.indexOf('node_modules/')),
    isNative: isNative(place),
    needsNative: needsOf(place).some(isNative),
  }));
  if (new Set(packages.map(({ place }) => place)).size < packages.length)
    throw new Error(`${folder} needs two versions of one package at its top\n  run "npm dedupe"`);
  return packages;
}

/** Archives for Linux are for glibc. */
export function runsOn({ os, cpu }, item) {
  return !item.isNative || (item.os.includes(os) && item.cpu.includes(cpu) && !item.name.endsWith('-musl'));
}
