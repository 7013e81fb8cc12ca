import type { RequestOf } from '@sealpost/protocol/dashboard';
import { type ReactNode, useState } from 'react';
import { Button } from '../kit/controls.tsx';
import { Badge, Pending } from '../kit/notes.tsx';
import { useQuery } from '../kit/requests.ts';
import { exactly, sentence } from '../kit/words.ts';

export const describeAction = (action: string): string => sentence(action.toLowerCase().replaceAll('_', ' '));

export function Events({ filter }: { filter: Omit<RequestOf<'audit'>, 'before'> }): ReactNode {
  // The id that each page after the first starts below.
  const [cursors, setCursors] = useState<(number | undefined)[]>([]);
  const { data, problem, isLoading } = useQuery('audit', { ...filter, before: cursors.at(-1) });
  if (!data) return <Pending problem={problem} />;
  return (
    <div className="card table-card">
      <div className="scroller" key={cursors.length} tabIndex={0}>
        <table aria-label="events">
          <thead>
            <tr>
              <th>Time</th>
              <th>Action</th>
              <th>Actor</th>
              <th>Set</th>
              <th>Detail</th>
              <th>Address</th>
            </tr>
          </thead>
          <tbody>
            {data.rows.map((row) => (
              <tr key={row.id}>
                <td className="dim">{exactly(row.time)}</td>
                <td>
                  {describeAction(row.action)} {row.outcome === 'denied' && <Badge tone="bad">denied</Badge>}
                </td>
                <td>
                  {row.actorName} <small>{row.actorKind}</small>
                </td>
                <td>
                  {row.set} {row.version !== null && <small>v{row.version}</small>}
                </td>
                <td className="wide dim">{row.detail}</td>
                <td className="dim">{row.address}</td>
              </tr>
            ))}
          </tbody>
        </table>
        {data.rows.length === 0 && (
          <p className="nothing">Nothing matches. Try a longer period, or fewer filters.</p>
        )}
      </div>
      {(data.hasMore || cursors.length > 0) && (
        <footer>
          <span>Page {cursors.length + 1}</span>
          <Button disabled={cursors.length === 0} onClick={() => setCursors(cursors.slice(0, -1))}>
            Newer
          </Button>
          <Button
            disabled={!data.hasMore}
            onClick={() => isLoading || setCursors([...cursors, data.rows.at(-1)?.id])}
          >
            Older
          </Button>
        </footer>
      )}
    </div>
  );
}
