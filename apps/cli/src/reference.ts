import type { Reference } from '@sealpost/client';
import { UsageError } from '@sealpost/protocol';
import type { Command } from 'commander';

export interface ReferenceFlags {
  name?: string;
  id?: string;
}

export function withReference(command: Command, what: string): Command {
  return command
    .option('--name <name>', `the ${what}'s name`)
    .option('--id <id>', `the ${what}'s id, or its start`);
}

export function referenceFrom({ name, id }: ReferenceFlags): Reference {
  if (name !== undefined && id === undefined) return { name };
  if (id !== undefined && name === undefined) return { id };
  throw new UsageError('this takes one of --name and --id', 'add --name NAME, or --id ID');
}
