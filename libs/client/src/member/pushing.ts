import {
  type Assignment,
  type EnvDocument,
  hasCode,
  SealpostError,
  type SetContent,
} from '@sealpost/protocol';
import type { TeamView } from '@sealpost/trust';
import { differences, valuesOf } from './differences.ts';
import { authorName, currentVersionOf } from './lookup.ts';
import { publish, type Published, type PublishOptions } from './publishing.ts';
import { openVersion } from './reading.ts';
import { lastSeen, markSeen } from './seen.ts';
import type { MemberSession } from './session.ts';

export interface PushOptions extends PublishOptions {
  merge?: boolean;
  /** Sees what the set would hold, and throws to stop the push. */
  check?: (document: EnvDocument) => void;
}

export interface Pushed extends Published {
  /** In a merge: keys that the file left as they were, and that someone else has changed or removed since. */
  keptNewer: string[];
}

const NAMES_SHOWN = 20;

function unseenVersion(view: TeamView, name: string, keys: string[]): SealpostError {
  const { version, author } = currentVersionOf(view, view.set(name));
  const more = keys.length > NAMES_SHOWN ? ` and ${keys.length - NAMES_SHOWN} more` : '';
  const shown = keys.slice(0, NAMES_SHOWN).join(', ') + more;
  return new SealpostError(
    'unseen_version',
    `you have not seen version ${version} of ${name}, by ${authorName(view, author)}; your file differs in ${shown}`,
    'pull it first, or pass --merge to keep its changes, or --force to replace it',
  );
}

/** Lays the file over the current version. It removes nothing, and undoes no change made since `base`. */
function merge(
  current: SetContent,
  file: EnvDocument,
  base: EnvDocument | undefined,
): { draft: EnvDocument; keptNewer: string[] } {
  const [started, now] = [valuesOf(base), valuesOf(current)];
  const merged = new Map<string, Assignment>(current.variables.map((variable) => [variable.name, variable]));
  const keptNewer: string[] = [];
  for (const variable of file.variables) {
    const { name, value } = variable;
    if (started.get(name) === value && now.get(name) !== value) keptNewer.push(name);
    else merged.set(name, { ...merged.get(name), ...variable });
  }
  return { draft: { variables: [...merged.values()], footer: file.footer ?? current.footer }, keptNewer };
}

async function openBase(
  session: MemberSession,
  view: TeamView,
  name: string,
  version: number,
): Promise<SetContent | undefined> {
  try {
    return (await openVersion(session, view, name, version)).content;
  } catch (error) {
    if (hasCode(error, 'not_found', 'key_pending')) return undefined;
    throw error;
  }
}

/** Makes `file` the set's next version, unless that would overwrite what this client has not seen. */
export async function push(
  session: MemberSession,
  name: string,
  file: EnvDocument,
  options: PushOptions = {},
): Promise<Pushed> {
  const outcome = { keptNewer: [] as string[], hasSeenAll: true };
  const published = await publish(
    session,
    name,
    async (current, view) => {
      const set = view.set(name);
      const seen = lastSeen(session.home, set);
      const hasSeen = seen === set.current;
      if (current && options.merge) {
        const base = seen && !hasSeen ? await openBase(session, view, name, seen.version) : undefined;
        const { draft, keptNewer } = merge(current, file, base);
        // The file still lacks what others changed, so a later plain push must stop again.
        Object.assign(outcome, { keptNewer, hasSeenAll: hasSeen });
        options.check?.(draft);
        return draft;
      }
      const { added, changed, removed } = differences(current, file);
      const differing = [...changed, ...removed, ...added];
      if (current && !hasSeen && !options.force && differing.length > 0)
        throw unseenVersion(view, name, differing);
      options.check?.(file);
      return file;
    },
    options,
  );
  const { ciphertextHash } = published;
  if (ciphertextHash !== null && outcome.hasSeenAll)
    await markSeen(session.home, { set: name, ciphertextHash });
  return { ...published, keptNewer: outcome.keptNewer };
}
