import { setName } from '@sealpost/protocol';
import type { SetRow } from '@sealpost/protocol/dashboard';
import { type ReactNode, useState } from 'react';
import { Button, TextField } from '../kit/controls.tsx';
import { Dialog } from '../kit/dialog.tsx';
import { Failure } from '../kit/notes.tsx';
import { useAction } from '../kit/requests.ts';
import type { Task } from './task.ts';

interface Props {
  label: string | undefined;
  sets: SetRow[];
  onTask: (task: Task) => void;
  onClose: () => void;
}

export function NewSetDialog({ label: shown = '', sets, onTask, onClose }: Props): ReactNode {
  const [label, setLabel] = useState(shown);
  const [env, setEnv] = useState('');
  const action = useAction();
  const next = (): void =>
    action.run(() => {
      const set = setName(label.trim(), env.trim());
      onTask({ kind: 'file', set, base: sets.find((row) => row.set === set)?.version ?? null });
    });
  return (
    <Dialog
      title="New set"
      onClose={onClose}
      onSubmit={next}
      footer={
        <Button type="submit" tone="primary">
          Continue
        </Button>
      }
    >
      <TextField
        label="Label"
        value={label}
        onChange={setLabel}
        placeholder="api"
        help="The app or service that these secrets are for."
        required
      />
      <TextField label="Environment" value={env} onChange={setEnv} placeholder="prod" required />
      <Failure problem={action.problem} />
    </Dialog>
  );
}
