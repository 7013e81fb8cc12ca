import type { Saved, SetRow } from '@sealpost/protocol/dashboard';
import { toast } from '../kit/toast.tsx';

interface OnSet {
  set: string;
  /** The version on screen when the task began; null for a new set. */
  base: number | null;
}

/** What a dialog over the comparison is for. An edit's `name` is empty for a key that is yet to be named. */
export type Task =
  | (OnSet & { kind: 'edit'; name: string; taken: string[]; binary: string[] })
  | (OnSet & { kind: 'file'; dropped?: File })
  | (OnSet & { kind: 'history' });

export interface TaskProps<Kind extends Task['kind']> {
  task: Extract<Task, { kind: Kind }>;
  /** The set as it is now. */
  latest: SetRow | undefined;
  onClose: () => void;
}

export function announce({ set, version, isNew }: Saved): void {
  toast(
    isNew ? `Saved ${set} as version ${version}.` : `Nothing changed: ${set} is still at version ${version}.`,
  );
}
