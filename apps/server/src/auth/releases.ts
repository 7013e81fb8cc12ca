import { Inject, Injectable } from '@nestjs/common';
import { coalesce } from '../platform/coalesce.ts';
import { Database } from '../platform/database/database.ts';
import type { Caller } from '../platform/http/caller.ts';

/** The one release that announces nothing. */
const SILENT_RELEASE = '0.1.0';
/** The same key may call another replica from another release, so what was noted here is believed only so long. */
const NOTED_MS = 10 * 60_000;

/** The release that each key last called from, so that an admin can tell who needs an upgrade. */
@Injectable()
export class Releases {
  private noted = { since: 0, releases: new Map<string, string>() };
  private storing: Promise<unknown> = Promise.resolve();

  private readonly store = coalesce(async (announced: [string, string][]) => {
    const rows = JSON.stringify(Object.fromEntries(announced));
    await this.database.prisma.$executeRaw`
      INSERT INTO releases SELECT key, value FROM json_each_text(${rows}::text::json) ORDER BY key
      ON CONFLICT (fingerprint) DO UPDATE SET release = excluded.release WHERE releases.release <> excluded.release`;
  });

  constructor(@Inject(Database) private readonly database: Database) {}

  /** No request waits for this, or fails with it. */
  note({ kind, id, release = SILENT_RELEASE }: Caller): void {
    if (kind !== 'member' && kind !== 'machine') return;
    if (performance.now() - this.noted.since > NOTED_MS)
      this.noted = { since: performance.now(), releases: new Map() };
    const { releases } = this.noted;
    if (releases.get(id) === release) return;
    releases.set(id, release);
    this.storing = this.store([id, release]).catch(() => releases.delete(id));
  }

  async all(): Promise<Record<string, string>> {
    await this.storing;
    const rows = await this.database.prisma.release.findMany();
    return Object.fromEntries(rows.map(({ fingerprint, release }) => [fingerprint, release]));
  }
}
