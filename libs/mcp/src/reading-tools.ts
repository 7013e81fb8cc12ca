import type { McpServer } from '@modelcontextprotocol/server';
import {
  auditRecord,
  differences,
  listKeys,
  listMachines,
  listSets,
  type MemberSession,
  readAudit,
} from '@sealpost/client';
import { AUDIT_ACTIONS, parseSetName } from '@sealpost/protocol';
import * as z from 'zod';
import { answer, contentOf, keyField, setField } from './answers.ts';

export function addReadingTools(server: McpServer, session: MemberSession): void {
  const annotations = { readOnlyHint: true };
  const version = z.int().positive().optional();

  server.registerTool(
    'list_sets',
    { description: 'List the secret sets that this person may read.', annotations },
    () => answer(async () => listSets(await session.catchUp())),
  );

  server.registerTool(
    'list_keys',
    {
      description: "List a set's key names, when each changed, and the hosts it is bound to.",
      inputSchema: z.object({ set: setField }),
      annotations,
    },
    ({ set }) => answer(async () => listKeys(await contentOf(session, set))),
  );

  server.registerTool(
    'has_key',
    {
      description: 'Check that a set has a key.',
      inputSchema: z.object({ set: setField, key: keyField }),
      annotations,
    },
    ({ set, key }) =>
      answer(async () => ({
        exists: (await contentOf(session, set)).variables.some(({ name }) => name === key),
      })),
  );

  const sides = { set: setField, fromVersion: version, against: setField.optional(), toVersion: version };
  server.registerTool(
    'diff',
    {
      description: 'Name the keys that differ from one version to another, or to another set.',
      inputSchema: z.object(sides),
      annotations,
    },
    ({ set, fromVersion, against, toVersion }) =>
      answer(async () =>
        differences(
          await contentOf(session, set, fromVersion),
          await contentOf(session, against ?? set, toVersion),
        ),
      ),
  );

  server.registerTool(
    'machine_status',
    { description: 'List the machines, and the version that each last fetched.', annotations },
    () => answer(async () => listMachines(session, await session.catchUp())),
  );

  const filters = {
    action: z.enum(AUDIT_ACTIONS).optional(),
    actor: z.string().optional(),
    set: setField.optional(),
    limit: z.int().min(1).max(200).default(20),
  };
  server.registerTool(
    'audit',
    { description: 'Read the audit log, newest first.', inputSchema: z.object(filters), annotations },
    ({ set, ...query }) =>
      answer(async () =>
        (await readAudit(session, { ...query, set: set === undefined ? undefined : parseSetName(set) })).map(
          auditRecord,
        ),
      ),
  );
}
