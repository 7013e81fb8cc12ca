import {
  differences,
  findVariable,
  listSets,
  listVersions,
  openSet,
  openVersion,
  ownMember,
  shownValuesOf,
} from '@sealpost/client';
import { type EnvDocument, isBinary, type Variable } from '@sealpost/protocol';
import type { Cell, DiffLine, Replies, SetRow } from '@sealpost/protocol/dashboard';
import { isAdmin, mayManageFleet, mayWrite, type TeamView } from '@sealpost/trust';
import { type Handlers, problemOf } from './handlers.ts';

function setRows(view: TeamView): SetRow[] {
  return listSets(view).map((summary) => ({ ...summary, writable: mayWrite(view.rights, summary.set) }));
}

/** Says which values are equal, and nothing else about them: not even a hash or a length. */
function cellsOf(variables: (Variable | undefined)[]): (Cell | null)[] {
  const identityOf = (variable: Variable): string => `${isBinary(variable)} ${variable.value}`;
  const variants = [...new Set(variables.flatMap((variable) => (variable ? identityOf(variable) : [])))];
  return variables.map((variable) =>
    variable
      ? {
          variant: variants.indexOf(identityOf(variable)),
          isEmpty: variable.value === '',
          changedAt: variable.changedAt,
          ...(isBinary(variable) && { isBinary: true }),
        }
      : null,
  );
}

export function diffLines(
  before: EnvDocument | undefined,
  after: EnvDocument,
  withValues: boolean,
): DiffLine[] {
  const [names, old, next] = [differences(before, after), shownValuesOf(before), shownValuesOf(after)];
  return (['removed', 'changed', 'added'] as const).flatMap((kind) =>
    names[kind].map((name) => ({
      name,
      kind,
      ...(withValues && { before: old.get(name), after: next.get(name) }),
    })),
  );
}

export const secrets: Handlers<'overview' | 'compare' | 'reveal' | 'history' | 'diff'> = {
  async overview(session) {
    const view = await session.catchUp();
    return {
      name: ownMember(view).name,
      isAdmin: isAdmin(view.rights),
      mayWrite: mayManageFleet(view.rights),
      server: session.serverUrl,
      sets: setRows(view),
    };
  },

  async compare(session, { label }) {
    const view = await session.catchUp();
    const columns: Replies['compare']['columns'] = [];
    const contents: Map<string, Variable>[] = [];
    for (const row of setRows(view).filter(({ set }) => set.startsWith(`${label}/`))) {
      // One set that does not open must not hide the others.
      const { variables, problem } = await openVersion(session, view, row.set).then(
        ({ content }) => ({ variables: content.variables, problem: null }),
        (error: unknown) => ({ variables: [], problem: problemOf(error) }),
      );
      columns.push({ ...row, problem });
      contents.push(new Map(variables.map((variable) => [variable.name, variable])));
    }
    const names = [...new Set(contents.flatMap((content) => [...content.keys()]))].sort();
    const rows = names.map((name) => ({
      name,
      cells: cellsOf(contents.map((content) => content.get(name))),
    }));
    return { columns, rows };
  },

  async reveal(session, { set, version, name }) {
    const { content } = await openSet(session, set, version);
    const variable = findVariable(content, set, name);
    return { value: variable.value, ...(isBinary(variable) && { isBinary: true }) };
  },

  history: async (session, { set }) => listVersions(await session.catchUp([set]), set),

  async diff(session, { set, from, to, withValues }) {
    const view = await session.catchUp([set]);
    const before = await openVersion(session, view, set, from);
    const after = await openVersion(session, view, set, to);
    return diffLines(before.content, after.content, withValues);
  },
};
