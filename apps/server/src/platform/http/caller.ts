import type { CallerKind } from '@sealpost/protocol/routes';

export interface Caller {
  kind: CallerKind;
  /** A fingerprint, or a ticket's id. */
  id: string;
  name: string | null;
  address: string;
  /** The release that the request announced. */
  release?: string | undefined;
}
