import type { MachineSummary } from '@sealpost/protocol';
import type { Replies } from '@sealpost/protocol/dashboard';
import { type ReactNode, useState } from 'react';
import { call } from '../api.ts';
import { CommandLine } from '../kit/clipboard.tsx';
import { Button, TextField } from '../kit/controls.tsx';
import { Dialog } from '../kit/dialog.tsx';
import { Banner, Failure, When } from '../kit/notes.tsx';
import { useAction } from '../kit/requests.ts';

interface Props {
  machines: MachineSummary[];
  onGrant: (id: string) => void;
  onClose: () => void;
}

export function CreateDialog({ machines, onGrant, onClose }: Props): ReactNode {
  const [name, setName] = useState('');
  const [created, setCreated] = useState<Replies['createMachine']>();
  const action = useAction();
  if (!created) {
    return (
      <Dialog
        title="New machine"
        onClose={onClose}
        onSubmit={() => action.run(() => call('createMachine', { name: name.trim() }).then(setCreated))}
        footer={
          <Button type="submit" tone="primary" disabled={action.isBusy}>
            Create
          </Button>
        }
      >
        <TextField label="Name" value={name} onChange={setName} placeholder="web-1" required />
        <Failure problem={action.problem} />
      </Dialog>
    );
  }
  const status = machines.find(({ id }) => id === created.id)?.status ?? 'waiting';
  const hasEnrolled = status === 'enrolled' || status === 'active';
  return (
    <Dialog
      key="enrol"
      title={`Enrol ${name}`}
      onClose={onClose}
      footer={
        <Button tone="primary" disabled={!hasEnrolled} onClick={() => onGrant(created.id)}>
          Grant sets
        </Button>
      }
    >
      <p>Run this on the machine. It works once, and is shown only here.</p>
      <CommandLine line={created.line} />
      {status === 'waiting' ? (
        <Banner tone="info">
          Waiting for it to enrol. The line expires <When time={created.expiresAt} />.
        </Banner>
      ) : (
        <Banner tone={hasEnrolled ? 'good' : 'warn'}>
          {hasEnrolled ? `${name} has enrolled.` : 'The line no longer works. Create the machine again.'}
        </Banner>
      )}
    </Dialog>
  );
}
