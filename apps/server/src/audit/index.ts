// The audit log: writes its chained rows, searches them, and drops the old ones.
export { auditEvent, AuditLog } from './audit-log.ts';
export { AuditModule } from './audit.module.ts';
export { entryEvent } from './entry-events.ts';
export { AuditRetention } from './retention.ts';
