import { SUITE } from '@sealpost/crypto';
import { hasCode, isBinary, type SetContent, type Variable } from '@sealpost/protocol';
import type { SealedContent, SetChain, Version } from '@sealpost/trust';
import { withFacts } from '../sealed/facts.ts';

type Open = (version: Version) => Promise<SetContent>;

/**
 * An entry takes no new field, but its fields may come in any order, and that order is signed. A version with a
 * facts line names its commitment first, so a member finds the last one without opening any.
 */
export function describeContent(hash: string, commitment: string, hasFactsLine: boolean): SealedContent {
  return hasFactsLine ? { commitment, suite: SUITE, hash } : { suite: SUITE, hash, commitment };
}

export function hasFactsLine({ content }: Version): boolean {
  return Object.keys(content)[0] === 'commitment';
}

/** `from`, and the versions that its links lead down to. */
function* lineage(set: SetChain, from: Version | undefined): Generator<Version> {
  for (let step = from; step; step = step.link ? set.versions.get(step.link.version) : undefined) yield step;
}

function findInLineage(
  set: SetChain,
  from: Version | undefined,
  wanted: (version: Version) => boolean,
): Version | undefined {
  for (const version of lineage(set, from)) if (wanted(version)) return version;
  return undefined;
}

export function lastWithFactsLine(set: SetChain, from = set.current): Version | undefined {
  return findInLineage(set, from, hasFactsLine);
}

/** Undefined for a version that is gone for everyone. One that the server merely withholds is an error. */
async function variablesOf(
  set: SetChain,
  version: Version | undefined,
  open: Open,
): Promise<Map<string, Variable> | undefined> {
  if (!version || version.version < set.keptFrom) return undefined;
  try {
    return new Map((await open(version)).variables.map((variable) => [variable.name, variable]));
  } catch (error) {
    if (hasCode(error, 'bad_content', 'bad_wrap')) return undefined;
    throw error;
  }
}

/** Gives a version that has no facts line the facts of the last one that has. It opens none in a set that never had any. */
export async function withLastFacts(
  set: SetChain,
  target: Version,
  content: SetContent,
  open: Open,
): Promise<SetContent> {
  const last = lastWithFactsLine(set, target);
  const hasRevived = content.variables.some(({ doubt }) => doubt === 'revived');
  if (last === target || (!last && !hasRevived)) return content;
  const lastKnown = await variablesOf(set, last, open);
  // A rollback by release 0.1.0 brings back an earlier value with that version's line, which can be checked there.
  const revived = hasRevived
    ? findInLineage(set, last, (step) => step.version === content.factsFrom && hasFactsLine(step))
    : undefined;
  const thenKnown = revived === last ? lastKnown : await variablesOf(set, revived, open);
  const variables = content.variables.map((variable): Variable => {
    const { name, value, doubt } = variable;
    const known = lastKnown?.get(name);
    const same = [known, thenKnown?.get(name)].find((earlier) => earlier?.value === value);
    const isBeyondChecking = doubt !== 'revived' || (!!revived && !thenKnown);
    const binary = same ? isBinary(same) : isBinary(variable) && isBeyondChecking;
    const isReplaced = !same && !binary && (!!doubt || (!!known && isBinary(known)));
    return {
      ...withFacts(variable, known?.facts, binary),
      doubt: isReplaced ? 'replaced' : same ? undefined : doubt,
    };
  });
  return { ...content, variables };
}
