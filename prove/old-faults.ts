import type { History, Verdict } from './model/index.ts';

type Found = History & Verdict;

/** Whether the history has moves of these kinds in this order. */
const has = ({ moves }: Found, ...kinds: string[]): boolean =>
  new RegExp(kinds.map((kind) => `\\b(${kind})\\b`).join('.*')).test(moves.map(({ does }) => does).join(' '));

/** The faults that are known in release 0.1.0, each with the shape of a shrunk history that shows it. */
export const OLD_FAULTS: Record<string, (found: Found) => boolean> = {
  'a restore that was held back winds clients back': (found) =>
    found.broken === 'Forwards' && has(found, 'restore', 'push'),
  "a grant restates a removed member's version": (found) =>
    found.broken === 'Authentic' &&
    !has(found, 'restore') &&
    has(found, 'remove', 'push|forge', 'grant', 'run'),
  'the removal of a suspended member is lost with no dispute': (found) =>
    found.broken !== 'Never stuck' && has(found, 'suspend', 'remove', 'resume') && has(found, 'restore'),
  'a new key, or a suspension, ends the dispute over a removal': (found) =>
    found.broken !== 'Never stuck' && has(found, 'remove', 'restore', 'reset|suspend'),
  "a grant hides a disputed member's version from an agent": (found) =>
    found.broken === 'Authentic' && has(found, 'restore', 'push|forge', 'grant', 'run'),
};
