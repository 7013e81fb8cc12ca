import { lstatSync } from 'node:fs';
import { win32 } from 'node:path';
import { notExecutable, notFound } from '../start/failures.ts';

/** All that can start without a file association, in the order of Windows' own PATHEXT. */
const STARTABLE = ['.com', '.exe', '.bat', '.cmd'];
const BUILT_IN = /^(cd|cls|copy|del|dir|echo|md|mkdir|move|rd|ren|rmdir|set|start|type|ver)$/i;

interface Surroundings {
  currentFolder?: string | undefined;
  hasFile?: (path: string) => boolean;
}

function isFile(path: string): boolean {
  try {
    // Not stat, which fails on the aliases of Store apps, such as python.exe.
    return !lstatSync(path).isDirectory();
  } catch {
    return false;
  }
}

function listIn(env: NodeJS.ProcessEnv, variable: string): string[] {
  const value = Object.entries(env).find(([name]) => name.toUpperCase() === variable)?.[1] ?? '';
  // A folder whose name holds a semicolon stands in quotes.
  const entries = value.match(/(?:"[^"]*"?|[^;"])+/g) ?? [];
  return entries.map((entry) => entry.replaceAll('"', '').trim()).filter(Boolean);
}

const endingOf = (path: string): string => win32.extname(path).toLowerCase();

export const isBatchFile = (path: string): boolean => ['.bat', '.cmd'].includes(endingOf(path));

/**
 * Finds the program as cmd.exe would, except that a bare name is never sought in the current folder: whoever can
 * put a file there must not be handed the app's environment. Returns a full path.
 */
export function findProgram(
  command: string,
  inherited: NodeJS.ProcessEnv,
  { currentFolder = process.cwd(), hasFile = isFile }: Surroundings = {},
): string {
  const isPath = /[\\/:]/.test(command);
  const listed = listIn(inherited, 'PATHEXT').map((ending) => ending.toLowerCase());
  const usable = listed.filter((ending) => STARTABLE.includes(ending));
  const endings = usable.length > 0 ? usable : STARTABLE;
  const names = endings.map((ending) => command + ending);
  if (STARTABLE.includes(endingOf(command))) names.unshift(command);
  const firstOf = (folders: string[], among: string[]): string | undefined =>
    folders
      .flatMap((folder) => among.map((name) => win32.resolve(currentFolder, folder, name)))
      .find((path) => hasFile(path));

  const folders = command === '' ? [] : isPath ? ['.'] : listIn(inherited, 'PATH');
  const program = firstOf(folders, names);
  if (program !== undefined) return program;
  const other = firstOf(folders, [command, ...[...listed, '.ps1'].map((ending) => command + ending)]);
  if (other !== undefined) {
    const hint = 'name the program that runs it first, as in: node app.js, or: powershell -File app.ps1';
    throw notExecutable(other, 'only a name that ends in .exe, .com, .cmd or .bat can start', hint);
  }
  if (isPath) throw notFound(command, 'check the path, which starts from the current folder');
  if (firstOf(['.'], names)) throw notFound(command, `for the file in this folder, write .\\${command}`);
  if (BUILT_IN.test(command)) throw notFound(command, `it is a part of cmd.exe: write cmd /c ${command}`);
  if (/[\s=]/.test(command)) throw notFound(command, 'no shell reads the command: pass separate words');
  throw notFound(command, 'check the spelling, PATH and PATHEXT, or give the full path');
}
