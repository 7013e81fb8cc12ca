import type { Exposure } from '@sealpost/client';

/** Revoking takes back no value already read, so say which ones those could be. */
export function exposureLines(name: string, exposed: readonly Exposure[]): string[] {
  if (exposed.length === 0) return [];
  const lines = exposed.map(({ set, keys }) => `  ${set}: ${keys?.join(', ') ?? 'keys that you cannot see'}`);
  return [`${name} could have read these. Change them at their source, then push:`, ...lines];
}
