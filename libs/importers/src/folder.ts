import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type MemberSession, type Published, push, type PushOptions, type Review } from '@sealpost/client';
import { type EnvDocument, nearSet, setName, UsageError } from '@sealpost/protocol';
import { CIPHER_ENDING, syntaxByName } from './syntaxes/detecting.ts';

export interface FileOfSet {
  file: string;
  set: string;
}

/** `ENV.json` is a set of `label`, and `LABEL/ENV.json` one of that label. `others` is all that is neither. */
export function setsInFolder(
  folder: string,
  label: string | undefined,
): { files: FileOfSet[]; others: string[] } {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory())
    throw new UsageError(`${folder} is not a folder`, 'for one file, use --file');
  const [files, others]: [FileOfSet[], string[]] = [[], []];
  const visit = (path: string, ownLabel: string | undefined): void => {
    for (const name of readdirSync(path).sort()) {
      const file = join(path, name);
      const stats = statSync(file, { throwIfNoEntry: false });
      const env = name.replace(CIPHER_ENDING, '').replace(/\.\w+$/, '');
      if (name.startsWith('.')) others.push(file);
      else if (stats?.isDirectory() && ownLabel === undefined) visit(file, name);
      else if (!stats?.isFile() || !syntaxByName(name)) others.push(file);
      else {
        const chosen = ownLabel ?? label;
        if (chosen === undefined)
          throw new UsageError(`${file} needs a label`, 'add --label, or move it to LABEL/');
        const set = setName(chosen, env);
        const twin = files.find((earlier) => earlier.set === set);
        if (twin) throw new UsageError(`${twin.file} and ${file} would both become ${set}`, 'move one away');
        files.push({ file, set });
      }
    }
  };
  visit(folder, undefined);
  if (files.length === 0)
    throw new UsageError(
      `${folder} holds no file to import`,
      'name the files like prod.json, or api/prod.json',
    );
  return { files, others };
}

export interface DocumentOfSet extends FileOfSet {
  document: EnvDocument;
}

/** Tries every push before it makes any. */
export async function pushFolder(
  session: MemberSession,
  documents: readonly DocumentOfSet[],
  options: PushOptions & { review: Review },
  checkOf: (set: string) => Promise<PushOptions['check']>,
): Promise<Published[]> {
  const pushAll = async (dryRun: boolean): Promise<Published[]> => {
    const results = [];
    for (const [index, { file, set, document }] of documents.entries()) {
      const twin = nearSet(
        set,
        documents.slice(0, index).map((earlier) => earlier.set),
      );
      const amongFiles = twin ? [`the name ${set} is close to ${twin}, which is in the folder too`] : [];
      // The first round asks, so that the second stops at none of the sets.
      const review = dryRun
        ? (concerns: string[]) => options.review([...concerns, ...amongFiles])
        : undefined;
      results.push(
        await push(session, set, document, { ...options, file, review, dryRun, check: await checkOf(set) }),
      );
    }
    return results;
  };
  await pushAll(true);
  return pushAll(false);
}
