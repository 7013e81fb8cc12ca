import { AllowList } from './allowing.ts';
import { filesUnder, stagedFiles } from './files.ts';
import { findSecrets, type targetsFor } from './finder.ts';

export interface Scan {
  finds: { file: string; line: number; what: string }[];
  /** How many files. */
  searched: number;
  /** How many lines were passed over. */
  allowed: number;
}

/** Searches a file or folder, or what is staged in it. */
export function scan(
  path: string,
  targets: ReturnType<typeof targetsFor>,
  { staged, allow = [] }: { staged?: boolean; allow?: string[] },
  warn: (text: string) => void,
): Scan {
  const finds: Scan['finds'] = [];
  const allowList = new AllowList(path, allow);
  let [searched, allowed] = [0, 0];
  for (const { file, path: where = file, bytes } of (staged ? stagedFiles : filesUnder)(path)) {
    if (typeof bytes === 'string') warn(`${file} was not searched: ${bytes}`);
    else {
      searched++;
      for (const { line, what, marked } of findSecrets(bytes, targets)) {
        if (marked || allowList.allows(where, line)) allowed++;
        else finds.push({ file, line, what });
      }
    }
  }
  return { finds, searched, allowed };
}
