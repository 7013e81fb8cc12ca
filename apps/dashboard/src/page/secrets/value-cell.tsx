import { STALE_DAYS } from '@sealpost/protocol';
import type { Cell, SetRow } from '@sealpost/protocol/dashboard';
import { type ReactNode, useEffect, useState } from 'react';
import { call } from '../api.ts';
import { copy } from '../kit/clipboard.tsx';
import { IconButton } from '../kit/controls.tsx';
import { Badge } from '../kit/notes.tsx';
import { toast, toastFailure } from '../kit/toast.tsx';
import { DAY, exactly, figure } from '../kit/words.ts';

const REVEALED_MS = 30_000;

const daysOld = ({ changedAt }: Cell): number => Math.floor((Date.now() - changedAt) / DAY);
export const isStale = (cell: Cell): boolean => daysOld(cell) >= STALE_DAYS;

interface Props {
  column: SetRow;
  name: string;
  cell: Cell | null;
  /** Which of the row's distinct values this is, when it has several. */
  rank: number | undefined;
  onEdit: () => void;
}

export function ValueCell({
  column: { set, version, writable },
  name,
  cell,
  rank,
  onEdit,
}: Props): ReactNode {
  const [value, setValue] = useState<string>();
  useEffect(() => {
    const timer = value === undefined ? undefined : setTimeout(() => setValue(undefined), REVEALED_MS);
    return () => clearTimeout(timer);
  }, [value]);
  const which = `${name} in ${set}`;
  if (!cell) {
    return (
      <div className="cell">
        <span className="absent">Missing</span>
        <span className="actions">
          {writable && <IconButton icon="plus" label={`Add ${which}`} onClick={onEdit} />}
        </span>
      </div>
    );
  }
  const fetchValue = (): Promise<string> =>
    call('reveal', { set, version, name }).then((reply) => reply.value);
  const copied = cell.isBinary ? `${which} as base64` : which;
  const letter = rank === undefined ? undefined : rank < 26 ? String.fromCharCode(65 + rank) : rank + 1;
  return (
    <div className="cell">
      {rank !== undefined && (
        <span
          className={`variant variant-${rank % 4}`}
          title="Environments with the same letter hold the same value"
        >
          {letter}
        </span>
      )}
      {cell.isBinary ? (
        <small>binary</small>
      ) : cell.isEmpty ? (
        <small>empty</small>
      ) : value === undefined ? (
        <span className="mask" role="img" aria-label="hidden">
          ••••••••
        </span>
      ) : (
        <code className="value">{value}</code>
      )}
      {isStale(cell) && value === undefined && (
        <Badge tone="warn" title={`Stale: last changed ${exactly(cell.changedAt)}`}>
          {figure(daysOld(cell))} days
        </Badge>
      )}
      <span className="actions">
        {!cell.isBinary && (
          <IconButton
            icon={value === undefined ? 'eye' : 'hide'}
            label={`${value === undefined ? 'Reveal' : 'Hide'} ${which}`}
            onClick={() =>
              value === undefined ? void fetchValue().then(setValue, toastFailure) : setValue(undefined)
            }
          />
        )}
        <IconButton
          icon="copy"
          label={`Copy ${copied}`}
          onClick={() => void copy(fetchValue()).then(() => toast(`Copied ${copied}.`), toastFailure)}
        />
        {writable && <IconButton icon="edit" label={`Edit ${which}`} onClick={onEdit} />}
      </span>
    </div>
  );
}
