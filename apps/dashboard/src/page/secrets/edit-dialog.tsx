import { isVariableName, setFlags } from '@sealpost/protocol';
import type { DiffLine } from '@sealpost/protocol/dashboard';
import { type ReactNode, useState } from 'react';
import { call } from '../api.ts';
import { Button, Checkbox, PRIVATE_TEXT, TextField } from '../kit/controls.tsx';
import { Dialog } from '../kit/dialog.tsx';
import { Banner } from '../kit/notes.tsx';
import { useAction } from '../kit/requests.ts';
import { SaveFailure, useBase } from './base-version.tsx';
import { Diff } from './diff.tsx';
import { announce, type TaskProps } from './task.ts';

export function EditDialog({ task, latest, onClose }: TaskProps<'edit'>): ReactNode {
  const { pin, moved } = useBase(task, latest);
  const [name, setName] = useState(task.name);
  const [value, setValue] = useState<string>();
  const [shown, setShown] = useState<{ base: number; value: string }>();
  const [isRemoving, setRemoving] = useState(false);
  const action = useAction();
  const isEditing = task.taken.includes(task.name);
  const before = shown?.base === pin.base ? shown.value : undefined;
  // An untouched box must not blank the value that it hides.
  const after = value ?? (task.taken.includes(name) ? undefined : '');
  const change: DiffLine | undefined = isRemoving
    ? { name, kind: 'removed', before }
    : isVariableName(name) && after !== undefined && after !== before
      ? { name, kind: task.taken.includes(name) ? 'changed' : 'added', before, after }
      : undefined;
  const [isBinary, isEmptying] = [
    task.binary.includes(name),
    change?.kind === 'changed' && after?.trim() === '',
  ];

  const save = (): void =>
    action.run(async () => {
      announce(
        await (isRemoving
          ? call('unsetValue', { ...pin, name })
          : call('setValue', { ...pin, name, value: after ?? '', confirmed: isEmptying })),
      );
      onClose();
    });
  const showCurrent = (base: number): void =>
    action.run(async () => {
      const current = await call('reveal', { set: pin.set, version: base, name });
      setShown({ base, ...current });
      setValue((typed) => typed ?? current.value);
    });
  const { base } = pin;

  return (
    <Dialog
      title={`${isEditing ? 'Edit' : 'Add'} ${task.name || 'a key'} in ${task.set}`}
      onClose={onClose}
      onSubmit={save}
      footer={
        <>
          {isEditing && <Checkbox label="Remove this key" value={isRemoving} onChange={setRemoving} />}
          <Button onClick={onClose}>Cancel</Button>
          <Button
            type="submit"
            tone={isRemoving ? 'danger' : 'primary'}
            disabled={!change || !!moved || action.isBusy}
          >
            {isRemoving ? 'Remove' : 'Save'}
          </Button>
        </>
      }
    >
      {moved}
      {!task.name && (
        <TextField
          label="Key"
          value={name}
          onChange={(text) => setName(text.trim())}
          placeholder="DATABASE_URL"
          help="Letters, digits, “_”, “.” and “-”."
        />
      )}
      {!isRemoving && (
        <div className="field">
          <textarea
            {...PRIVATE_TEXT}
            aria-label="Value"
            placeholder={isEditing ? 'The new value' : 'The value'}
            rows={4}
            value={value ?? ''}
            onChange={({ target }) => setValue(target.value)}
          />
          {isEditing && !isBinary && base !== null && before === undefined && (
            <Button tone="quiet" icon="eye" onClick={() => showCurrent(base)}>
              Show the current value
            </Button>
          )}
        </div>
      )}
      {isBinary && !isRemoving && (
        <Banner tone="warn">
          This value is binary, and what you type replaces it with text. To store another file, run{' '}
          <code>
            sealpost secrets set {name} --from-file FILE --binary {setFlags(task.set)}
          </code>
        </Banner>
      )}
      {isEmptying && <Banner tone="warn">This replaces the value with an empty one.</Banner>}
      {change?.after && change.after !== change.after.trim() && (
        <Banner tone="warn">
          The value starts or ends with a space or a line break, which is saved too.
        </Banner>
      )}
      {change?.after !== undefined && before?.includes('\r') && (
        <Banner tone="warn">This box turns the value's carriage returns into line feeds.</Banner>
      )}
      {change && <Diff lines={[change]} />}
      <SaveFailure action={action} />
    </Dialog>
  );
}
