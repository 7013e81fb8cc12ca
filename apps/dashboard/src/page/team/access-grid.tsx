import type { MemberRow, SetRow } from '@sealpost/protocol/dashboard';
import type { ReactNode } from 'react';
import { Badge } from '../kit/notes.tsx';
import { envOf, figure, labelOf } from '../kit/words.ts';

export function describeRights({ role, access }: Pick<MemberRow, 'role' | 'access'>): string {
  return role === 'admin'
    ? 'Admin'
    : access.map(({ pattern, level }) => `${pattern}:${level}`).join(', ') || 'No sets';
}

function Level({ held }: { held: MemberRow['sets'][number] | undefined }): ReactNode {
  if (!held)
    return (
      <span className="mask" role="img" aria-label="no access">
        –
      </span>
    );
  if (held.waiting)
    return (
      <Badge tone="warn" title={`May ${held.level}, but has no key yet`}>
        waiting
      </Badge>
    );
  return <Badge tone={held.level === 'write' ? 'good' : 'info'}>{held.level}</Badge>;
}

export function AccessGrid({ members, sets }: { members: MemberRow[]; sets: SetRow[] }): ReactNode {
  return (
    <div className="card table-card scroller" tabIndex={0}>
      <table className="grid" aria-label="access">
        <thead>
          <tr>
            <th>Member</th>
            {sets.map(({ set }) => (
              <th key={set} aria-label={set}>
                <small>{labelOf(set)}</small>
                <strong>{envOf(set)}</strong>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {members.map((member) => (
            <tr key={member.id}>
              <th scope="row">
                <div className="account">
                  <span className="avatar" aria-hidden>
                    {member.name.charAt(0)}
                  </span>
                  <div>
                    <strong>
                      {member.name}{' '}
                      {member.status !== 'active' && (
                        <Badge tone="bad">{member.status === 'reset' ? 'key reset' : member.status}</Badge>
                      )}
                    </strong>
                    <small title={describeRights(member)}>{describeRights(member)}</small>
                  </div>
                </div>
              </th>
              {sets.map(({ set }) => (
                <td key={set}>
                  <Level held={member.sets.find((held) => held.set === set)} />
                </td>
              ))}
            </tr>
          ))}
          {sets.length > 0 && (
            <tr className="dim">
              <th scope="row">Machines</th>
              {sets.map(({ set, machines }) => (
                <td key={set}>{figure(machines)}</td>
              ))}
            </tr>
          )}
        </tbody>
      </table>
    </div>
  );
}
