import { Inject, Injectable } from '@nestjs/common';
import { encodeSetupToken, newTicket, type ServerAddress } from '@sealpost/crypto/public';
import type { ReplyOf, routes } from '@sealpost/protocol/routes';
import { AppendService } from '../append/append.service.ts';
import { decodeEntry, refuseEntry, Staging } from '../chains/staging.ts';
import { Database } from '../platform/database/database.ts';
import { Refusal } from '../platform/http/refusal.ts';
import type { Call } from '../platform/http/route.ts';
import { Ledger } from '../chains/chains.ts';

@Injectable()
export class FoundingService {
  constructor(
    @Inject(Database) private readonly database: Database,
    @Inject(Ledger) private readonly ledger: Ledger,
    @Inject(AppendService) private readonly appender: AppendService,
  ) {}

  /** Undefined once there is a team. Only the token's public half is kept. */
  async issueSetupToken(server: ServerAddress): Promise<string | undefined> {
    if ((await this.ledger.current()).isFounded) return undefined;
    const { id, publicKey, seed } = newTicket();
    await this.database.prisma.setupTicket.create({ data: { id, publicKey } });
    return encodeSetupToken({ server, seed });
  }

  found({ caller, body }: Call<typeof routes.found>): Promise<ReplyOf<typeof routes.found>> {
    const entry = decodeEntry(body.entry);
    if (entry.body.kind !== 'founding') throw refuseEntry('a team begins with a founding entry', entry);
    return this.ledger.whileLocked(async (snapshot, transaction) => {
      const [first] = snapshot.team.entries;
      if (first?.body.author === entry.body.author) return { entry: first.text };
      if (first)
        throw new Refusal('team_exists', 'this server has a team already', { action: 'TEAM_FOUNDED' });
      const staging = await Staging.of(snapshot, [entry]);
      await this.appender.store(caller, snapshot, transaction, staging, { versions: [], wraps: [] });
      return { entry: entry.text };
    });
  }
}
