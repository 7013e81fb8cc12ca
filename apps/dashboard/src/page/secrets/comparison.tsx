import type { Replies, SetRow } from '@sealpost/protocol/dashboard';
import type { DragEvent, ReactNode } from 'react';
import { IconButton } from '../kit/controls.tsx';
import { Listing } from '../kit/listing.tsx';
import { Badge, Failure, Pending, When } from '../kit/notes.tsx';
import { useQuery } from '../kit/requests.ts';
import { count, envOf } from '../kit/words.ts';
import type { Task } from './task.ts';
import { isStale, ValueCell } from './value-cell.tsx';

type Column = Replies['compare']['columns'][number];
type Row = Replies['compare']['rows'][number];

interface Props {
  label: string;
  sets: SetRow[];
  onTask: (task: Task) => void;
}

/** Environments read best in the order that a change passes through them. */
const STAGES = [/^(local|dev)/, /^(test|ci|qa)/, /^(stag|pre)/, /^(?!prod|live)/, /^/];
const stageOf = ({ set }: Column): number => STAGES.findIndex((stage) => stage.test(envOf(set)));

const differs = ({ cells }: Row): boolean => cells.some((cell) => cell && cell.variant > 0);

export function Comparison({ label, sets, onTask }: Props): ReactNode {
  // Opening a set is audited, so this asks again only when one has a new version.
  const revision = sets.map(({ set, version }) => `${set} ${version}`).join();
  const { data, problem } = useQuery('compare', { label }, { revision });
  if (!data) return <Pending problem={problem} />;

  const columns = data.columns
    .map((column, index) => ({ ...column, index }))
    .sort((a, b) => stageOf(a) - stageOf(b));
  const isMissing = ({ cells }: Row): boolean =>
    columns.some((column) => !column.problem && !cells[column.index]);
  const edit = ({ set, version, index }: (typeof columns)[number], name: string): void => {
    const taken = data.rows.filter(({ cells }) => cells[index]).map((row) => row.name);
    const binary = data.rows.filter(({ cells }) => cells[index]?.isBinary).map((row) => row.name);
    onTask({ kind: 'edit', set, base: version, name, taken, binary });
  };
  const dropOn =
    ({ set, version, writable }: Column) =>
    ({ dataTransfer }: DragEvent) => {
      const dropped = dataTransfer.files[0];
      if (dropped && writable) onTask({ kind: 'file', set, base: version, dropped });
    };

  const heading = (column: (typeof columns)[number]): ReactNode => {
    const { set, version: base } = column;
    return (
      <th key={set} scope="col" onDrop={dropOn(column)}>
        <div className="environment">
          <strong title={set}>{envOf(set)}</strong>
          <Badge tone="plain">v{base}</Badge>
          <span className="actions">
            {column.writable && !column.problem && (
              <IconButton icon="plus" label={`Add a key to ${set}`} onClick={() => edit(column, '')} />
            )}
            {column.writable && !column.problem && (
              <IconButton
                icon="upload"
                label={`Load a .env file into ${set}`}
                onClick={() => onTask({ kind: 'file', set, base })}
              />
            )}
            <IconButton
              icon="clock"
              label={`History of ${set}`}
              onClick={() => onTask({ kind: 'history', set, base })}
            />
          </span>
        </div>
        <small>
          {column.updatedBy}, <When time={column.updatedAt} /> · {count(column.machines, 'machine')}
        </small>
      </th>
    );
  };

  return (
    <>
      {columns.map((column) => (
        <Failure key={column.set} problem={column.problem} />
      ))}
      <Listing
        className="comparison"
        noun="keys"
        rows={data.rows}
        textOf={({ name }) => name}
        filters={{
          Missing: isMissing,
          Different: differs,
          Stale: ({ cells }) => cells.some((cell) => cell && isStale(cell)),
        }}
        head={
          <>
            <th scope="col">Key</th>
            {columns.map(heading)}
          </>
        }
        renderRow={(row) => (
          <tr key={row.name}>
            <th scope="row">
              <code>{row.name}</code>
            </th>
            {columns.map((column) => {
              const cell = row.cells[column.index] ?? null;
              const variants = [...new Set(columns.flatMap(({ index }) => row.cells[index]?.variant ?? []))];
              return (
                <td
                  key={column.set}
                  className={cell || column.problem ? '' : 'missing'}
                  onDrop={dropOn(column)}
                >
                  {column.problem ? (
                    <small>Not opened</small>
                  ) : (
                    <ValueCell
                      key={column.version}
                      column={column}
                      name={row.name}
                      cell={cell}
                      rank={cell && differs(row) ? variants.indexOf(cell.variant) : undefined}
                      onEdit={() => edit(column, row.name)}
                    />
                  )}
                </td>
              );
            })}
          </tr>
        )}
      />
    </>
  );
}
