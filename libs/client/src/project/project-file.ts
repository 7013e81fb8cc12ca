import { readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { NAME, SealpostError, suggest } from '@sealpost/protocol';
import { readPlainSettings } from './plain-settings.ts';

export const PROJECT_FILE = '.sealpost.yml';
const FIELDS = ['label', 'env', 'schema'] as const;
const LARGEST_BYTES = 64 * 1024;

export type Project = { path: string } & Partial<Record<(typeof FIELDS)[number], string>>;

const CODE = 'project_file_invalid';
const EXAMPLE = 'it should hold lines like "label: API" and "env: prod"';

function broken(path: string, fault: string, hint = EXAMPLE): SealpostError {
  return new SealpostError(CODE, `${path}: ${fault}`, hint);
}

function locate(folder: string): string | undefined {
  const path = join(folder, PROJECT_FILE);
  const file = statSync(path, { throwIfNoEntry: false });
  if (!file) return dirname(folder) === folder ? undefined : locate(dirname(folder));
  if (!file.isFile() || file.size > LARGEST_BYTES) throw broken(path, 'is not a small text file');
  // In a folder like /tmp, any user could choose which secrets another user's command gets.
  const planted =
    process.getuid && (statSync(folder).mode & 0o002) !== 0 && ![0, process.getuid()].includes(file.uid);
  if (planted)
    throw broken(
      path,
      'belongs to another user, in a folder that anyone may write',
      'name the set with --label and --env',
    );
  return path;
}

/** Reads the nearest project file, in `folder` or above. */
export async function findProject(folder = process.cwd()): Promise<Project | undefined> {
  const path = locate(folder);
  if (path === undefined) return undefined;
  const bytes = readFileSync(path);
  const fields =
    readPlainSettings(bytes) ??
    (await import('./yaml-text.ts')).readYamlSettings(bytes, path, { code: CODE, hint: EXAMPLE });
  for (const [key, value] of Object.entries(fields)) {
    if (!(FIELDS as readonly string[]).includes(key)) {
      throw broken(
        path,
        `has no setting "${key.slice(0, 40)}"`,
        suggest(key, FIELDS, `use ${FIELDS.join(', ')}`),
      );
    }
    if (typeof value !== 'string' || value === '') throw broken(path, `${key} needs a value`);
    if (key !== 'schema' && !NAME.test(value))
      throw broken(path, `${key} takes 1 to 64 letters, digits, ".", "_" or "-"`);
  }
  return { ...fields, path };
}
