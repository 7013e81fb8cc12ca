import { Inject, Injectable } from '@nestjs/common';
import { LIMITS, SealpostError } from '@sealpost/protocol';
import type { ReplyOf, routes } from '@sealpost/protocol/routes';
import { isAdmin, type TeamChain } from '@sealpost/trust';
import { type MoveNotice, teamTag, verifyMoveNotice } from '@sealpost/trust/moves';
import { auditEvent, AuditLog } from '../audit/index.ts';
import { type Call, Chains } from '../chains/index.ts';
import { coalesce } from '../platform/coalesce.ts';
import { Database } from '../platform/database/database.ts';
import { Refusal } from '../platform/http/refusal.ts';
import { isRestorePending } from '../restore/index.ts';
import { NoticeBoard, readPosted, writePosted } from './notice-board.ts';

const ATTEMPT = { action: 'MOVE_ANNOUNCED' } as const;

function verified(text: string, team: TeamChain): MoveNotice {
  try {
    return verifyMoveNotice(text, team, []);
  } catch (error) {
    throw error instanceof SealpostError ? new Refusal('entry_refused', error.message, ATTEMPT) : error;
  }
}

@Injectable()
export class MovesService {
  /** Strangers may ask, so all who ask at once share one look at Postgres. */
  readonly whereabouts = coalesce(async (): Promise<ReplyOf<typeof routes.whereabouts>> => {
    const { isFounded, team } = await this.chains.current();
    return {
      tag: isFounded ? teamTag(team.id) : null,
      restorePending: await isRestorePending(this.database.prisma),
    };
  });

  constructor(
    @Inject(Database) private readonly database: Database,
    @Inject(Chains) private readonly chains: Chains,
    @Inject(AuditLog) private readonly audit: AuditLog,
    @Inject(NoticeBoard) private readonly board: NoticeBoard,
  ) {}

  async announce({ caller, body, snapshot }: Call<typeof routes.announceMove>): Promise<void> {
    if (!isAdmin(snapshot.rightsOf(caller.id)))
      throw new Refusal('not_found', 'only an admin may announce a move', ATTEMPT);
    await this.chains.whileLocked(async ({ team }, transaction) => {
      const { from, to, time, expires } = verified(body.notice, team);
      const earlier = await readPosted(transaction);
      if (earlier?.notice === body.notice) return;
      if (time < Date.now() - LIMITS.clockSkewMs)
        throw new Refusal('clock_skew', "your clock is behind the server's");
      if (earlier && time <= earlier.time)
        throw new Refusal('clock_skew', 'it holds a notice that is dated later than this one');
      await writePosted(transaction, { notice: body.notice, time, expires, postedAt: Date.now() });
      const detail = `${from.url} to ${to.url}, pin ${to.pin ?? 'none'}`;
      await this.audit.recordWithin(transaction, [auditEvent(caller, 'MOVE_ANNOUNCED', { detail })]);
    });
    await this.board.spread();
  }
}
