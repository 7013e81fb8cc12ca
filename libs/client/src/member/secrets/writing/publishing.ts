import { commitmentTo, dataKeyOf, digest, newHistoryKey, sealJson, sealLink, wiping } from '@sealpost/crypto';
import type { SetContent } from '@sealpost/protocol';
import { hasFactsLine, type SetChain, type TeamView } from '@sealpost/trust';
import { encodeContent, isSameContent } from '../../../sealed/content.ts';
import { sealFacts } from '../../../sealed/facts.ts';
import { isFaultOfVersion } from '../../../sealed/opening.ts';
import { checkTarget, concernsOfChange, concernsOfNewSet, type Review } from './concerns.ts';
import { type Differences, differences, type SetDraft, stamp } from './differences.ts';
import { wrapFor } from '../reading/history-keys.ts';
import { describeContent } from '../reading/last-facts.ts';
import { checkMayWrite, currentVersionOf, scopeToWrite } from '../../lookup.ts';
import { unseal } from '../reading/reading.ts';
import type { Batch, MemberSession } from '../../session.ts';

export interface Published extends Differences {
  set: string;
  /** The current version afterwards; in a dry run, the one that would be. */
  version: number;
  /** False when the content was the same, so that no version was made. */
  isNew: boolean;
  variables: number;
  machines: number;
  /** Null in a dry run. */
  ciphertextHash: string | null;
}

export interface PublishOptions {
  /** Replace a version that this member cannot open. The new one then has no link to the history. */
  force?: boolean;
  dryRun?: boolean;
  /** Empty input is meant, even where it replaces something. */
  allowEmpty?: boolean | undefined;
  /** Called once the edit is made, and again if it has to be made again. */
  review?: Review | undefined;
}

/** Makes the next content from the current one, which is undefined for a new set. It may be called again. */
export type Edit = (current: SetContent | undefined, view: TeamView) => SetDraft | Promise<SetDraft>;

/** Writes the next version from `encodeContent`'s text, and wraps its key for every recipient that the verified chains name. */
export function writeVersion(
  session: MemberSession,
  view: TeamView,
  batch: Batch,
  next: { set: SetChain; json: string; earlier: { version: number; key: Buffer } | undefined },
): void {
  const { set, json, earlier } = next;
  const id = { team: view.team.id, set: set.name, version: set.versionNumber + 1 };
  const opened = JSON.parse(json) as SetContent;
  // Once a set has had a line it always gets one, or facts that have ended would be taken up again.
  const needsLine =
    opened.variables.some(({ facts }) => facts) ||
    (!!earlier && !!set.lastWithFactsLine(set.version(earlier.version)));
  wiping(newHistoryKey(), (historyKey) => {
    const { ciphertext, commitment } = wiping(dataKeyOf(historyKey, id), (dataKey) => ({
      ciphertext: sealJson(dataKey, id, needsLine ? encodeContent(sealFacts(opened, id, dataKey)) : json),
      commitment: commitmentTo(dataKey, id),
    }));
    const content = describeContent(digest('ciphertext', ciphertext), commitment, needsLine);
    const link = earlier ? sealLink(historyKey, id, earlier) : null;
    batch.entries.push(set.write(session.identity, { kind: 'version', content, link }));
    batch.versions.push({ set: set.name, version: id.version, ciphertext: ciphertext.toString('base64url') });
    batch.wraps = batch.wraps.concat(
      wrapFor(view.recipients(set.name), historyKey, currentVersionOf(view, set)),
    );
  });
}

async function openCurrent(
  session: MemberSession,
  set: SetChain,
  force = false,
): Promise<Awaited<ReturnType<typeof unseal>> | undefined> {
  try {
    return set.current && (await unseal(session, set, set.current));
  } catch (error) {
    if (force && isFaultOfVersion(error)) return undefined;
    throw error;
  }
}

/** Whether release 0.1.0 wrote over a version that had facts, so that even the same content is worth a new one. */
function lacksFactsLine(set: SetChain, { variables }: SetContent): boolean {
  return !!set.current && !hasFactsLine(set.current) && variables.some(({ facts, doubt }) => facts ?? doubt);
}

/** The one way in which a set's content changes. */
export function publish(
  session: MemberSession,
  name: string,
  edit: Edit,
  options: PublishOptions = {},
): Promise<Published> {
  const build = async (view: TeamView, batch?: Batch): Promise<Published> => {
    checkTarget(view, name);
    const set = view.undisputedSet(name);
    const before = set.versionNumber;
    const current = await openCurrent(session, set, options.force);
    try {
      const content = stamp(await edit(current?.content, view), current?.content, Date.now());
      const json = encodeContent(content);
      const isNew =
        !current || !isSameContent(content, current.content) || lacksFactsLine(set, current.content);
      await options.review?.([
        ...concernsOfNewSet(view, name),
        ...concernsOfChange(name, current?.content, content, options.allowEmpty),
      ]);
      if (isNew && batch) {
        writeVersion(session, view, batch, {
          set,
          json,
          earlier: current && { version: before, key: current.historyKey },
        });
      }
      return {
        set: name,
        version: before + (isNew ? 1 : 0),
        isNew,
        variables: content.variables.length,
        machines: set.grantedMachines().length,
        ciphertextHash: options.dryRun ? null : currentVersionOf(view, set).content.hash,
        ...differences(current?.content, content),
      };
    } finally {
      current?.historyKey.fill(0);
    }
  };
  const scope = scopeToWrite(name);
  return options.dryRun ? session.catchUp(scope).then(build) : session.commit(build, { scope });
}

/** Ends the set's grants and drops all its ciphertext. Returns how many machines lost it. */
export function deleteSet(session: MemberSession, name: string): Promise<number> {
  return session.commit(
    (view, batch) => {
      const set = view.set(name);
      currentVersionOf(view, set);
      checkMayWrite(view, name);
      const machines = set.grantedMachines().length;
      batch.entries.push(set.write(session.identity, { kind: 'delete' }));
      return machines;
    },
    { scope: scopeToWrite(name) },
  );
}
