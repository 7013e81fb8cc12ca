import { Inject, Injectable, type OnModuleDestroy, type OnModuleInit } from '@nestjs/common';
import { is, parseJson, type Shape } from '@sealpost/protocol';
import { coalesce } from '../platform/coalesce.ts';
import { Database, type Transaction } from '../platform/database/database.ts';
import type { EphemeralStore } from '../platform/ephemeral/store.ts';
import { EPHEMERAL_STORE } from '../platform/injection.ts';

const SETTING = { name: 'move_notice' };
const SIGNAL = 'move';
/** How often Postgres is asked, in case another replica's signal was lost. */
const RECHECK_MS = 10_000;
const FRESH_MS = 60_000;

const isPosted = is.having({
  notice: is.string,
  time: is.integer(0),
  expires: is.integer(0),
  postedAt: is.integer(0),
});
type Posted = Shape<typeof isPosted>;

export async function readPosted(database: Pick<Transaction, 'setting'>): Promise<Posted | undefined> {
  const posted = parseJson((await database.setting.findUnique({ where: SETTING }))?.value ?? '');
  return isPosted(posted) ? posted : undefined;
}

export async function writePosted(transaction: Transaction, posted: Posted): Promise<void> {
  const value = JSON.stringify(posted);
  await transaction.setting.upsert({ where: SETTING, create: { ...SETTING, value }, update: { value } });
}

/** This replica's copy of the notice of a move, so that no delivery asks Postgres for it. */
@Injectable()
export class NoticeBoard implements OnModuleInit, OnModuleDestroy {
  /** Called when there is another notice. */
  onNews: () => void = () => undefined;
  private posted: Posted | undefined;
  private readonly timer = setInterval(() => void this.refresh(), RECHECK_MS).unref();
  private readonly read = coalesce(async () => {
    const before = this.posted?.notice;
    this.posted = await readPosted(this.database.prisma);
    if (this.posted?.notice !== before) this.onNews();
  });

  constructor(
    @Inject(Database) private readonly database: Database,
    @Inject(EPHEMERAL_STORE) private readonly store: EphemeralStore,
  ) {
    store.subscribe((signal) => {
      if (signal === SIGNAL) void this.refresh();
    });
  }

  /** What to add to a reply. */
  get field(): { move?: string } {
    return this.posted && this.posted.expires > Date.now() ? { move: this.posted.notice } : {};
  }

  get isFresh(): boolean {
    return this.posted !== undefined && Math.abs(Date.now() - this.posted.postedAt) < FRESH_MS;
  }

  onModuleInit(): Promise<void> {
    return this.refresh();
  }

  onModuleDestroy(): void {
    clearInterval(this.timer);
  }

  /** Has every replica read the notice again. */
  async spread(): Promise<void> {
    await this.refresh();
    await this.store.publish(SIGNAL).catch(() => undefined);
  }

  /** While Postgres is away the copy stays, and the timer comes round again. */
  private refresh(): Promise<void> {
    return this.read(undefined).catch(() => undefined);
  }
}
