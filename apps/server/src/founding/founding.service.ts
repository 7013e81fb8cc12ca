import { Inject, Injectable } from '@nestjs/common';
import { encodeSetupToken, newTicket, type ServerAddress } from '@sealpost/crypto/public';
import type { ReplyOf, routes } from '@sealpost/protocol/routes';
import { AppendService } from '../append/index.ts';
import { type Call, Chains, decodeEntry, refuseEntry, Staging } from '../chains/index.ts';
import { Database } from '../platform/database/database.ts';
import { Refusal } from '../platform/http/refusal.ts';

@Injectable()
export class FoundingService {
  constructor(
    @Inject(Database) private readonly database: Database,
    @Inject(Chains) private readonly chains: Chains,
    @Inject(AppendService) private readonly appender: AppendService,
  ) {}

  /** Undefined once there is a team. Only the token's public half is kept. */
  async issueSetupToken(server: ServerAddress): Promise<string | undefined> {
    if ((await this.chains.current()).isFounded) return undefined;
    const { id, publicKey, seed } = newTicket();
    await this.database.prisma.setupTicket.create({ data: { id, publicKey } });
    return encodeSetupToken({ server, seed });
  }

  found({ caller, body }: Call<typeof routes.found>): Promise<ReplyOf<typeof routes.found>> {
    const entry = decodeEntry(body.entry);
    if (entry.body.kind !== 'founding') throw refuseEntry('a team begins with a founding entry', entry);
    return this.chains.whileLocked(async (snapshot, transaction) => {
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
