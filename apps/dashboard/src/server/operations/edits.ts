import { openSet, push, type PushOptions, rollBack, setValue, unsetValues } from '@sealpost/client';
import { checkLoneValue, EnvFileError, readEnvFile } from '@sealpost/envfile';
import { type EnvDocument, listNames } from '@sealpost/protocol';
import type { RequestOf } from '@sealpost/protocol/dashboard';
import type { Handlers } from './handlers.ts';
import { atVersion } from './pinned-session.ts';
import { diffLines } from './secrets.ts';

type File = RequestOf<'pushFile'>['file'];

function read({ name, base64, literal, expand }: File): ReturnType<typeof readEnvFile> {
  return readEnvFile(Buffer.from(base64, 'base64'), { fileName: name, literal, expand });
}

/** The person has reviewed the diff against the pinned version, which is what a plain push asks for. */
const modeOf = ({ merge }: File, confirmed = false): PushOptions => ({
  merge,
  force: !merge,
  overwrite: confirmed,
  allowEmpty: confirmed,
});

export const edits: Handlers<'setValue' | 'unsetValue' | 'rollBack' | 'previewFile' | 'pushFile'> = {
  setValue: (session, { name, value, confirmed, ...pin }) =>
    atVersion(session, pin, (pinned) => {
      checkLoneValue(name, value);
      return setValue(pinned, pin.set, name, value, { allowEmpty: confirmed });
    }),

  unsetValue: (session, { name, ...pin }) =>
    atVersion(session, pin, (pinned) => unsetValues(pinned, pin.set, [name])),

  rollBack: (session, { version, ...pin }) =>
    atVersion(session, pin, (pinned) => rollBack(pinned, pin.set, version)),

  pushFile: (session, { file, confirmed, ...pin }) =>
    atVersion(session, pin, (pinned) => push(pinned, pin.set, read(file).document, modeOf(file, confirmed))),

  previewFile: (session, { file, withValues, ...pin }) =>
    atVersion(session, pin, async (pinned) => {
      const { document, warnings } = read(file);
      const before = pin.base === null ? undefined : await openSet(pinned, pin.set);
      let after: EnvDocument = document;
      let concerns: string[] = [];
      const { keptNewer, overwritten, variables, removed } = await push(pinned, pin.set, document, {
        ...modeOf(file, true),
        review: (found) => void (concerns = found),
        dryRun: true,
        check: (draft) => (after = draft),
      });
      const losses = [
        ...(variables === 0 && removed.length > 0
          ? [`the file has no variables, and would remove every key of ${pin.set}`]
          : []),
        ...(overwritten.length > 0
          ? [`${listNames(overwritten)} changed both in your file and, since you last pulled, in ${pin.set}`]
          : []),
      ];
      return {
        findings: warnings,
        diff: diffLines(before?.content, after, withValues),
        keptNewer,
        concerns,
        losses,
      };
    }).catch((error: unknown) => {
      if (error instanceof EnvFileError)
        return { findings: error.findings, keptNewer: [], concerns: [], losses: [] };
      throw error;
    }),
};
