// What listings say, to the CLI and to the dashboard's page alike.

export type MachineStatus = 'waiting' | 'expired' | 'enrolled' | 'active' | 'revoked';

export interface MachineSummary {
  id: string;
  name: string;
  status: MachineStatus;
  portable: boolean;
  /** When its portable key expires, if it does. */
  keyExpiresAt: number | null;
  fingerprint: string | null;
  createdAt: number;
  createdBy: string;
  /** This, `release` and each `fetchedVersion` are the server's word: nobody signs them. */
  lastSeenAt: number | null;
  release: string | null;
  sets: { set: string; currentVersion: number; fetchedVersion: number | null }[];
}

export interface SetSummary {
  set: string;
  version: number;
  updatedAt: number;
  updatedBy: string;
  machines: number;
}

export interface VersionSummary {
  version: number;
  createdAt: number;
  createdBy: string;
  status: 'current' | 'kept' | 'pruned';
}
