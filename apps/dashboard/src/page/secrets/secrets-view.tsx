import type { Replies } from '@sealpost/protocol/dashboard';
import { type ReactNode, useState } from 'react';
import { CommandLine } from '../kit/clipboard.tsx';
import { Button } from '../kit/controls.tsx';
import { Empty, PageHeader } from '../kit/notes.tsx';
import { labelOf } from '../kit/words.ts';
import { useRoute } from '../shell/route.ts';
import { Comparison } from './comparison.tsx';
import { EditDialog } from './edit-dialog.tsx';
import { FileDialog } from './file-dialog.tsx';
import { HistoryDialog } from './history-dialog.tsx';
import { NewSetDialog } from './new-set-dialog.tsx';
import type { Task } from './task.ts';

function NoSets({ mayWrite, onCreate }: { mayWrite: boolean; onCreate: () => void }): ReactNode {
  if (!mayWrite) {
    return (
      <Empty icon="key" title="No secrets for you yet">
        <p>Ask an admin for access. Sets appear here as soon as you may read them.</p>
      </Empty>
    );
  }
  return (
    <Empty icon="key" title="Bring in your first .env file">
      <p>It is encrypted on this computer, so the server never sees a key's name or its value.</p>
      <Button tone="primary" icon="upload" onClick={onCreate}>
        Paste or drop a file
      </Button>
      <p>Or, in a terminal:</p>
      <CommandLine line="sealpost secrets push --label API --env prod --file .env" />
    </Empty>
  );
}

export function SecretsView({ overview: { sets, mayWrite } }: { overview: Replies['overview'] }): ReactNode {
  const [, chosen] = useRoute();
  const labels = [...new Set(sets.map(({ set }) => labelOf(set)))].sort();
  const label = labels.find((name) => name === chosen) ?? labels[0];
  const [task, setTask] = useState<Task | 'new'>();
  const create = (): void => setTask('new');
  const onClose = (): void => setTask(undefined);

  function dialogFor(open: Task): ReactNode {
    const props = { latest: sets.find(({ set }) => set === open.set), onClose };
    if (open.kind === 'edit') return <EditDialog task={open} {...props} />;
    return open.kind === 'file' ? (
      <FileDialog task={open} {...props} />
    ) : (
      <HistoryDialog task={open} {...props} />
    );
  }

  return (
    <>
      <PageHeader
        title="Secrets"
        about="Each label's environments, side by side. Where values differ, equal letters mark equal values."
      >
        {mayWrite && label && (
          <Button tone="primary" icon="plus" onClick={create}>
            New set
          </Button>
        )}
      </PageHeader>
      {label === undefined ? (
        <NoSets mayWrite={mayWrite} onCreate={create} />
      ) : (
        <>
          <nav className="tabs" aria-label="Labels">
            {labels.map((name) => (
              <a key={name} href={`#/secrets/${name}`} aria-current={name === label && 'page'}>
                {name}
              </a>
            ))}
          </nav>
          <Comparison
            key={label}
            label={label}
            sets={sets.filter(({ set }) => labelOf(set) === label)}
            onTask={setTask}
          />
        </>
      )}
      {task === 'new' ? (
        <NewSetDialog label={label} sets={sets} onTask={setTask} onClose={onClose} />
      ) : (
        task && dialogFor(task)
      )}
    </>
  );
}
