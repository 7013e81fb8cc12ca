import { expiryOf, makeNonce, newNonceKey } from './nonces.ts';
import { type EphemeralStore, LIFETIMES } from './store.ts';

const MOST_COUNTED = 100_000;

/** Maps keep their order of insertion, which here is near enough the order of expiry. */
function dropExpired(items: Map<string, { expires: number }>, now: number): void {
  for (const [key, { expires }] of items) {
    if (expires > now) return;
    items.delete(key);
  }
}

/** For a single server. Its clock never goes back, and a restart makes a new key. */
export class InProcessStore implements EphemeralStore {
  private readonly key = newNonceKey();
  private readonly spent = new Map<string, { expires: number }>();
  private readonly failures = new Map<string, { expires: number; count: number }>();
  private readonly listeners: ((notice: string) => void)[] = [];

  constructor(private readonly lifetimes = LIFETIMES) {}

  issueNonce(): Promise<string> {
    return Promise.resolve(makeNonce(this.key, performance.now() + this.lifetimes.nonceMs));
  }

  spendNonce(nonce: string): Promise<boolean> {
    const now = performance.now();
    dropExpired(this.spent, now);
    const expires = expiryOf(this.key, nonce) ?? 0;
    const fresh = expires > now && !this.spent.has(nonce);
    if (fresh) this.spent.set(nonce, { expires });
    return Promise.resolve(fresh);
  }

  countFailure(who: string): Promise<number> {
    const now = performance.now();
    dropExpired(this.failures, now);
    const counter = this.failures.get(who) ?? { expires: now + this.lifetimes.failuresMs, count: 0 };
    if (this.failures.size >= MOST_COUNTED && counter.count === 0) return Promise.resolve(Infinity);
    this.failures.set(who, counter);
    return Promise.resolve(++counter.count);
  }

  publish(notice: string): Promise<void> {
    for (const listener of this.listeners) listener(notice);
    return Promise.resolve();
  }

  subscribe(listener: (notice: string) => void): void {
    this.listeners.push(listener);
  }

  ping(): Promise<void> {
    return Promise.resolve();
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
