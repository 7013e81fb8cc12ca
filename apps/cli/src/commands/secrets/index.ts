import type { Command } from 'commander';
import { define } from '../../define.ts';
import { addDelete } from './delete.ts';
import { addList } from './list.ts';
import { addPull } from './pull.ts';
import { addPush } from './push.ts';

export function addSecrets(program: Command): void {
  const secrets = define(
    program,
    'secrets',
    'push, pull and manage secret sets',
    'secrets push --label API --env prod --file .env',
  );
  for (const add of [addPush, addPull, addList, addDelete]) add(secrets);
}
