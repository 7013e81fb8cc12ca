import { hash } from 'node:crypto';
import type { AuditEvent } from '@sealpost/protocol';
import { labelled } from './labels.ts';

/** What an audit row puts into the log's hash chain. */
export function auditDigest(event: AuditEvent): string {
  const { time, action, outcome, actorKind, actorId, actorName, address, set, version, detail } = event;
  const fields = [time, action, outcome, actorKind, actorId, actorName, address, set, version, detail];
  // The same as digest(), without a Hash object for the collector to finalise at each delivery.
  return hash('sha256', labelled('audit', JSON.stringify(fields)));
}
