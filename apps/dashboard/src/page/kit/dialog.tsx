import { type ReactNode, useId, useLayoutEffect, useRef } from 'react';
import { IconButton } from './controls.tsx';

interface Props {
  title: string;
  onClose: () => void;
  onSubmit?: () => void;
  footer?: ReactNode;
  children: ReactNode;
}

/** The browser's own modal, which holds the focus and closes on Escape. */
export function Dialog({ title, onClose, onSubmit, footer, children }: Props): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    const opener = document.activeElement as HTMLElement | null;
    dialog?.showModal();
    dialog?.querySelector<HTMLElement>('input:not([type=checkbox], [type=file]), textarea')?.focus();
    return () => queueMicrotask(() => opener?.focus());
  }, []);
  return (
    <dialog ref={ref} aria-labelledby={titleId} onClose={onClose}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          onSubmit?.();
        }}
      >
        <header>
          <h2 id={titleId}>{title}</h2>
          <IconButton icon="close" label="Close" onClick={onClose} />
        </header>
        <div className="stack">{children}</div>
        {footer && <footer>{footer}</footer>}
      </form>
    </dialog>
  );
}
