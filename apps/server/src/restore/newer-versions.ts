import type { ReplyOf, routes } from '@sealpost/protocol/routes';
import type { Call } from '../chains/index.ts';
import type { Database } from '../platform/database/database.ts';

type Reported = NonNullable<ReplyOf<typeof routes.resend>['reported']>;

/** Notes what a machine fetched before the loss, which the backup has forgotten. */
export async function noteVersions(
  { prisma }: Database,
  { caller, body, snapshot }: Call<typeof routes.reportVersions>,
): Promise<void> {
  for (const [set, version] of Object.entries(body.sets)) {
    if (!(await snapshot.set(set)).isGranted(caller.id)) continue;
    const [key, fetched] = [
      { machine: caller.id, set },
      { version, time: BigInt(Date.now()) },
    ];
    await prisma.fetch.upsert({
      where: { machine_set: key },
      create: { ...key, ...fetched },
      update: fetched,
    });
  }
}

/** The versions that machines have and this database lacks, each with a few of those machines. */
export function reportedVersions({ prisma }: Database): Promise<Reported> {
  return prisma.$queryRaw<Reported>`
    SELECT set_name AS "set", version, (array_agg(machine ORDER BY time DESC))[1:3] AS machines FROM fetches
    WHERE version > coalesce((SELECT max(version) FROM ciphertexts WHERE set_name = fetches.set_name), 0)
    GROUP BY set_name, version ORDER BY set_name, version`;
}
