import type { MachineSummary } from '@sealpost/protocol';
import type { ReactNode } from 'react';
import { Badge, type Tone } from '../kit/notes.tsx';

type Grant = MachineSummary['sets'][number];

export const STANDINGS = {
  Current: 'good',
  Behind: 'warn',
  'No grants': 'info',
  Enrolling: 'info',
  Expired: 'plain',
  Revoked: 'bad',
} satisfies Record<string, Tone>;

const isCurrent = ({ currentVersion, fetchedVersion }: Grant): boolean => fetchedVersion === currentVersion;

export function standingOf({ status, sets }: MachineSummary): keyof typeof STANDINGS {
  if (status === 'revoked') return 'Revoked';
  if (status === 'expired') return 'Expired';
  if (status === 'waiting') return 'Enrolling';
  if (sets.length === 0) return 'No grants';
  return sets.every(isCurrent) ? 'Current' : 'Behind';
}

export function Standing({ machine }: { machine: MachineSummary }): ReactNode {
  const standing = standingOf(machine);
  return <span className={`standing ${STANDINGS[standing]}`}>{standing}</span>;
}

export function Fetched({ grant, children }: { grant: Grant; children?: ReactNode }): ReactNode {
  const { currentVersion, fetchedVersion } = grant;
  const held = fetchedVersion === null ? 'not fetched' : `v${fetchedVersion} of ${currentVersion}`;
  return (
    <Badge tone={isCurrent(grant) ? 'plain' : 'warn'}>
      {children} {isCurrent(grant) ? `v${currentVersion}` : held}
    </Badge>
  );
}
