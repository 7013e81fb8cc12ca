import { type ReactNode, useState } from 'react';
import { call } from '../api.ts';
import { Button, Checkbox } from '../kit/controls.tsx';
import { Dialog } from '../kit/dialog.tsx';
import { Badge, Pending, When } from '../kit/notes.tsx';
import { useAction, useQuery } from '../kit/requests.ts';
import { SaveFailure, useBase } from './base-version.tsx';
import { VersionDiff } from './diff.tsx';
import { announce, type TaskProps } from './task.ts';

export function HistoryDialog({ task, latest, onClose }: TaskProps<'history'>): ReactNode {
  const { pin, moved } = useBase(task, latest);
  const { set, base } = pin;
  const { data: versions, problem } = useQuery('history', { set }, { revision: base ?? 0 });
  const [chosen, setChosen] = useState<number>();
  const [withValues, setWithValues] = useState(false);
  const action = useAction();
  const rollBack = (version: number): void =>
    action.run(async () => {
      announce(await call('rollBack', { ...pin, version }));
      onClose();
    });
  return (
    <Dialog
      title={`History of ${set}`}
      onClose={onClose}
      footer={
        chosen !== undefined && (
          <>
            <Checkbox label="Show values" value={withValues} onChange={setWithValues} />
            {latest?.writable && (
              <Button tone="primary" disabled={!!moved || action.isBusy} onClick={() => rollBack(chosen)}>
                Roll back to version {chosen}
              </Button>
            )}
          </>
        )
      }
    >
      {moved}
      {versions ? (
        <ol className="rows versions">
          {versions.map(({ version, createdAt, createdBy, status }) => (
            <li key={version}>
              <button
                type="button"
                disabled={status !== 'kept'}
                aria-pressed={version === chosen}
                onClick={() => setChosen(version)}
              >
                <strong>Version {version}</strong>
                <small>
                  {createdBy}, <When time={createdAt} />
                </small>
                {status !== 'kept' && <Badge tone={status === 'current' ? 'good' : 'plain'}>{status}</Badge>}
              </button>
            </li>
          ))}
        </ol>
      ) : (
        <Pending problem={problem} />
      )}
      {chosen === undefined || base === null ? (
        <small>
          Every save makes a version. Choose an earlier one to see what rolling back would change.
        </small>
      ) : (
        <>
          <small>Rolling back saves a new version, with these changes:</small>
          <VersionDiff set={set} from={base} to={chosen} withValues={withValues} />
        </>
      )}
      <SaveFailure action={action} />
    </Dialog>
  );
}
