import { authorizationFor, NONCE, type ServerAddress, type Signer } from '@sealpost/crypto';
import { AGENT_PATHS, type Guard, is, NONCE_HEADER, parseJson } from '@sealpost/protocol';
import { effectiveAddress } from './address.ts';
import { backOff } from './backoff.ts';
import { badReply, RefusedError, UnreachableError } from './errors.ts';
import { HttpClient, type HttpRequest } from './http.ts';
import type { HttpReply } from './reply-reader.ts';

export interface Patience {
  /** How long to go on trying an unreachable server. */
  retryMs: number;
  /** How long a call may take in all. */
  timeoutMs: number;
  onRetry?: (error: UnreachableError, attempt: number) => void;
}

export interface Call<Reply> {
  method: string;
  path: string;
  body?: unknown;
  isReply: Guard<Reply>;
  patience?: Patience;
  /** How long the server may say nothing, for a request that it is meant to hold. */
  silenceMs?: number;
}

/** Someone is waiting at a terminal: ride out a blip, then say so. */
const INTERACTIVE: Patience = { retryMs: 1500, timeoutMs: 300_000 };

const NONCE_REUSE_MS = 45_000;
const NONCE_ATTEMPTS = 4;
const isRefusal = is.having({ error: is.having({ code: is.string, message: is.string }) });

/** Signs each request with a fresh nonce. Every route is safe to send twice, so a lost reply is retried. */
export class SignedClient {
  patience: Patience;
  private readonly http: HttpClient;
  private readonly team: string;
  private readonly signer: Signer;
  private closed = false;
  private spare: { nonce: string; receivedAt: number } | undefined;

  constructor(server: ServerAddress, team: string, signer: Signer, patience = INTERACTIVE) {
    this.http = new HttpClient(effectiveAddress(server));
    this.team = team;
    this.signer = signer;
    this.patience = patience;
  }

  get url(): string {
    return this.http.url.href.replace(/\/$/, '');
  }

  async call<Reply>({
    method,
    path,
    body,
    isReply,
    patience = this.patience,
    silenceMs,
  }: Call<Reply>): Promise<Reply> {
    const { retryMs, timeoutMs, onRetry } = patience;
    const start = Date.now();
    const text = body === undefined ? '' : JSON.stringify(body);
    for (let attempt = 0, lastError: UnreachableError | undefined; ; attempt++) {
      try {
        const reply = await this.sendSigned({
          method,
          path,
          body: text,
          deadline: start + timeoutMs,
          silenceMs,
        });
        if (!isReply(reply)) throw badReply(path);
        return reply;
      } catch (error) {
        if (!(error instanceof UnreachableError)) throw error;
        const left = start + retryMs - Date.now();
        // An attempt that the deadline cut short says less about the cause than the one before it.
        if (left <= 0 || this.closed) throw lastError ?? error;
        lastError = error;
        onRetry?.(error, attempt);
        await backOff(attempt, 200, Math.min(5000, left));
      }
    }
  }

  close(): void {
    this.closed = true;
    this.http.close();
  }

  private async sendSigned(request: Omit<HttpRequest, 'headers'>): Promise<unknown> {
    const { method, path, body, deadline } = request;
    if (this.closed) throw new UnreachableError(this.http.url.origin, 'this client is closed');
    for (let attempt = 1; ; attempt++) {
      const nonce = await this.takeNonce(deadline);
      const authorization = authorizationFor(this.signer, { team: this.team, method, path }, nonce, body);
      const headers = { authorization, ...(body && { 'content-type': 'application/json' }) };
      try {
        return this.read(await this.http.send({ ...request, headers }));
      } catch (error) {
        if (!(error instanceof RefusedError) || error.code !== 'bad_nonce') throw error;
        // Nonces that keep failing mean trouble with the server's store, not a judgement on this client.
        if (attempt === NONCE_ATTEMPTS)
          throw new UnreachableError(this.http.url.origin, 'it refuses its own nonces');
      }
    }
  }

  private async takeNonce(deadline: number): Promise<string> {
    if (!this.spare || Date.now() - this.spare.receivedAt > NONCE_REUSE_MS) {
      const reply = await this.http.send({
        method: 'GET',
        path: AGENT_PATHS.nonce,
        headers: {},
        body: '',
        deadline,
      });
      this.spare = undefined;
      this.read(reply);
    }
    const { spare } = this;
    if (!spare) throw new UnreachableError(this.http.url.origin, 'what answers there is no Sealpost server');
    this.spare = undefined;
    return spare.nonce;
  }

  private read({ status, headers, body }: HttpReply): unknown {
    const nonce = headers.get(NONCE_HEADER);
    if (nonce !== undefined && NONCE.test(nonce)) this.spare = { nonce, receivedAt: Date.now() };
    const reply = parseJson(body);
    if (status === 200) return reply;
    if (status < 500 && isRefusal(reply)) throw new RefusedError(reply.error.code, reply.error.message);
    throw new UnreachableError(this.http.url.origin, `it answers with HTTP status ${status}`);
  }
}
