import { listKeys, listSets, openSet } from '@sealpost/client';
import { selectSet, type SetFlags } from '@sealpost/client/project';
import { parseDuration, printable, STALE_DAYS } from '@sealpost/protocol';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag, withSet } from '../../define.ts';
import { withSession } from '../../session.ts';
import { reportList } from '../../terminal/output.ts';
import { ago, paint } from '../../terminal/style.ts';

const STALE_MS = STALE_DAYS * 86_400_000;

type AgeFlags = JsonFlag & SetFlags & { olderThan?: string };

function withAgeFlag(command: Command): Command {
  return command.option(
    '--older-than <age>',
    'show only those unchanged for this long, such as 90d, and exit 1 if there are any',
  );
}

/** Marks what is stale, and applies --older-than. */
function byAge<Item>(
  { olderThan }: AgeFlags,
  items: Item[],
  timeOf: (item: Item) => number,
): (Item & { stale: boolean })[] {
  const least = olderThan === undefined ? -Infinity : parseDuration('--older-than', olderThan);
  const shown = items.filter((item) => Date.now() - timeOf(item) > least);
  if (olderThan !== undefined && shown.length > 0) process.exitCode = 1;
  return shown.map((item) => ({ ...item, stale: Date.now() - timeOf(item) > STALE_MS }));
}

function age(time: number, stale: boolean): string {
  return stale ? paint('yellow', `${ago(time)} (stale)`) : ago(time);
}

export function addList(secrets: Command): void {
  withAgeFlag(
    defineReporting(secrets, 'list', 'list the sets that you may read', 'secrets list --older-than 90d'),
  ).action(async (flags: AgeFlags) => {
    const sets = await withSession(async (session) => listSets(await session.catchUp()));
    reportList(
      flags,
      byAge(flags, sets, ({ updatedAt }) => updatedAt),
      {
        SET: ({ set }) => set,
        VERSION: ({ version }) => String(version),
        UPDATED: ({ updatedAt, stale }) => age(updatedAt, stale),
        BY: ({ updatedBy }) => updatedBy,
        MACHINES: ({ machines }) => String(machines),
      },
      sets.length > 0
        ? 'No set is that old.'
        : 'No sets yet. Push one: sealpost secrets push --label API --env prod --file .env',
    );
  });

  withAgeFlag(
    withSet(
      defineReporting(secrets, 'keys', "list a set's keys and their ages, without values", 'secrets keys'),
    ),
  ).action(async (flags: AgeFlags) => {
    const set = await selectSet(flags);
    const { content } = await withSession((session) => openSet(session, set));
    const keys = listKeys(content).map(({ name, changedAt, bindings, binary }) => ({
      name,
      changedAt,
      hosts: bindings.map(({ host }) => host),
      binary,
    }));
    reportList(
      flags,
      byAge(flags, keys, ({ changedAt }) => changedAt),
      {
        KEY: ({ name }) => name,
        CHANGED: ({ changedAt, stale }) => age(changedAt, stale),
        ...(keys.some(({ binary }) => binary) && { KIND: ({ binary }) => (binary ? 'binary' : 'text') }),
        ...(keys.some(({ hosts }) => hosts.length > 0) && {
          'BOUND TO': ({ hosts }) => printable(hosts.join(', ')),
        }),
      },
      keys.length > 0 ? 'No key is that old.' : 'The set is empty. Add a key: sealpost secrets set KEY',
    );
  });
}
