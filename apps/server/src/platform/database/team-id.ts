import { hashOfEntry } from '@sealpost/trust';
import { Connection } from './connection.ts';
import { hasTable } from './schema.ts';

/** The team's id, if this database holds one. */
export async function teamIn(client: Connection): Promise<string | undefined> {
  if (!(await hasTable(client, 'entries'))) return undefined;
  const { rows } = await client.query<{ text: string }>(
    `SELECT text FROM entries WHERE chain = 'team' AND number = 1`,
  );
  return rows[0] && hashOfEntry(rows[0].text);
}
