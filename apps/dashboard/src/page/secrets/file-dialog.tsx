import { type ReactNode, useEffect, useRef, useState } from 'react';
import { Button, PRIVATE_TEXT } from '../kit/controls.tsx';
import { Dialog } from '../kit/dialog.tsx';
import { Failure } from '../kit/notes.tsx';
import { useAction } from '../kit/requests.ts';
import { FileReview } from './file-review.tsx';
import { type Source, sourceOf } from './source.ts';
import type { TaskProps } from './task.ts';

export function FileDialog(props: TaskProps<'file'>): ReactNode {
  const { task, onClose } = props;
  const [text, setText] = useState('');
  const [source, setSource] = useState<Source>();
  const picker = useRef<HTMLInputElement>(null);
  const action = useAction();
  const take = (file: File | undefined): void => file && action.run(() => sourceOf(file).then(setSource));
  useEffect(() => take(task.dropped), []);

  if (source) return <FileReview {...props} source={source} onBack={() => setSource(undefined)} />;
  return (
    <Dialog
      title={`Load a .env file into ${task.set}`}
      onClose={onClose}
      onSubmit={() => take(new File([text], 'the pasted text'))}
      footer={
        <>
          <Button icon="upload" onClick={() => picker.current?.click()}>
            Choose a file
          </Button>
          <Button type="submit" tone="primary" disabled={!text.trim()}>
            Review
          </Button>
        </>
      }
    >
      <textarea
        {...PRIVATE_TEXT}
        className="drop-zone"
        aria-label="The file's text"
        placeholder={'Paste it here, or drop the file.\n\nDATABASE_URL=postgres://…'}
        rows={10}
        value={text}
        onChange={({ target }) => setText(target.value)}
        onDrop={({ dataTransfer }) => take(dataTransfer.files[0])}
      />
      <input ref={picker} type="file" hidden onChange={({ target }) => take(target.files?.[0])} />
      <small>You see what would change before anything is saved.</small>
      <Failure problem={action.problem} />
    </Dialog>
  );
}
