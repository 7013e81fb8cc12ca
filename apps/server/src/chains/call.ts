import type { BodyOf, Route } from '@sealpost/protocol/routes';
import type { Caller } from '../platform/http/caller.ts';
import type { Snapshot } from './snapshot.ts';

/** An authenticated request: who sent it, its validated body, and the chains as they stood when it came. */
export interface Call<R extends Route = Route> {
  caller: Caller;
  body: BodyOf<R>;
  snapshot: Snapshot;
}
