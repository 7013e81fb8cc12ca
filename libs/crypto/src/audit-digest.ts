import type { AuditEvent } from '@sealpost/protocol';
import { digest } from './labels.ts';

/** What an audit row puts into the log's hash chain. */
export function auditDigest(event: AuditEvent): string {
  const { time, action, outcome, actorKind, actorId, actorName, address, set, version, detail } = event;
  const fields = [time, action, outcome, actorKind, actorId, actorName, address, set, version, detail];
  return digest('audit', JSON.stringify(fields));
}
