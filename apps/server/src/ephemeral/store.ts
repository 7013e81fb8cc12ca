/** What replicas share and may lose at any time: nonces, failure counts and change notices. */
export interface EphemeralStore {
  /** Stores nothing, so strangers cannot fill the store by asking. */
  issueNonce(): Promise<string>;
  /** True once for each nonce, across replicas, within its lifetime. Never again, whatever the store forgets. */
  spendNonce(nonce: string): Promise<boolean>;
  /** Counts one more failure, and returns how many there are in the current window. */
  countFailure(who: string): Promise<number>;
  publish(notice: string): Promise<void>;
  /** Listeners get `undefined` when notices may have been missed. */
  subscribe(listener: (notice: string | undefined) => void): void;
  ping(): Promise<void>;
  close(): Promise<void>;
}

export interface Lifetimes {
  nonceMs: number;
  failuresMs: number;
}

export const LIFETIMES: Lifetimes = { nonceMs: 60_000, failuresMs: 300_000 };
