import { join } from 'node:path';
import pg from 'pg';

/** Shows what the demo's running server has stored, and searches all of it for the names and values. */
export async function showDatabase(dataDir, values) {
  // From inside its folder the socket's path is short, wherever that folder is.
  const home = process.cwd();
  process.chdir(join(dataDir, 'postgres'));
  const host = process.platform === 'linux' ? '/proc/self/cwd' : process.cwd();
  const client = new pg.Client({ host, port: 5432, user: 'sealpost', database: 'postgres', ssl: false });
  await client.connect().finally(() => process.chdir(home));
  const rows = async (text) => (await client.query(text)).rows;
  try {
    console.log('\nWhat the database holds instead:');
    for (const { chain, number, text } of await rows('SELECT * FROM entries ORDER BY chain DESC, number')) {
      console.log(
        `  signed entry  ${chain} #${number}, ${JSON.parse(text.slice(87)).kind}: ${text.slice(0, 24)}...`,
      );
    }
    const [ciphertexts, wraps] = [await rows('SELECT * FROM ciphertexts'), await rows('SELECT * FROM wraps')];
    const glimpse = (bytes) => `${bytes.toString('hex', 0, 16)}... (${bytes.length} bytes)`;
    for (const { set_name, bytes } of ciphertexts)
      console.log(`  ciphertext    ${set_name}: ${glimpse(bytes)}`);
    for (const { for_machine, bytes } of wraps)
      console.log(`  wrapped key   for ${for_machine ? 'web-1' : 'alice'}: ${glimpse(bytes)}`);

    let dump = '';
    for (const { tablename } of await rows(`SELECT tablename FROM pg_tables WHERE schemaname = 'public'`)) {
      dump += (await rows(`SELECT t::text AS row FROM "${tablename}" t`)).map(({ row }) => row).join('\n');
    }
    // Shorter texts, such as "prod" or "true", turn up by chance.
    const sought = Object.entries(values)
      .flat()
      .filter((text) => text.length >= 10);
    const found = sought.filter(
      (text) => dump.includes(text) || dump.includes(Buffer.from(text).toString('hex')),
    );
    console.log(
      `Searched every table for the ${sought.length} names and values of 10 characters or more: ${found.length} found.`,
    );
  } finally {
    await client.end();
  }
}
