// Takes the place of the signed HTTP client, and of the pauses between attempts.
import { surroundings } from './surroundings.ts';

export class SignedClient {
  readonly url = 'model';
  private readonly caller: string;

  constructor(_server: unknown, _team: string, signer: { id: string }) {
    this.caller = signer.id;
  }

  async call({ path, body }: { path: string; body: never }): Promise<unknown> {
    return surroundings.answer(this.caller, path, body);
  }

  close(): void {}
}

export async function backOff(): Promise<void> {}
