import { writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { PROJECT_FILE } from '@sealpost/client/project';
import { asName } from '@sealpost/importers';
import { notice } from '../terminal/output.ts';

export function folderLabel(): string {
  return asName(basename(process.cwd()));
}

export function writeProjectFile(label: string, env: string): void {
  const scalar = (name: string): string => (/^\w/.test(name) ? name : `"${name}"`);
  writeFileSync(PROJECT_FILE, `label: ${scalar(label)}\nenv: ${scalar(env)}\n`, { flag: 'wx' });
  notice(`Wrote ${PROJECT_FILE}. It holds no secret: commit it.`);
}
