import { listSets } from '@sealpost/client';
import type { Command } from 'commander';
import { defineReporting, type JsonFlag } from '../../define.ts';
import { withSession } from '../../session.ts';
import { reportList } from '../../terminal/output.ts';
import { ago } from '../../terminal/style.ts';

export function addList(secrets: Command): void {
  defineReporting(secrets, 'list', 'list the sets that you may read', 'secrets list').action(
    (flags: JsonFlag) =>
      withSession(async (session) => {
        reportList(
          flags,
          listSets(await session.catchUp()),
          {
            SET: ({ set }) => set,
            VERSION: ({ version }) => String(version),
            UPDATED: ({ updatedAt }) => ago(updatedAt),
            BY: ({ updatedBy }) => updatedBy,
            MACHINES: ({ machines }) => String(machines),
          },
          'No sets yet. Push one: sealpost secrets push --label API --env prod --file .env',
        );
      }),
  );
}
