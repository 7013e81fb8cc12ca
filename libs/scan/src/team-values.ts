import { liveSetNames, type MemberSession, openVersion } from '@sealpost/client';
import { hasCode, isBinary } from '@sealpost/protocol';

type Labelled = [label: string, value: string | Buffer];

/** Every current value that this member can open. */
export async function teamValues(session: MemberSession, warn: (text: string) => void): Promise<Labelled[]> {
  const view = await session.catchUp();
  let values: Labelled[] = [];
  for (const set of liveSetNames(view)) {
    const opened = await openVersion(session, view, set).catch((error: unknown) => {
      // One colleague's bad version must not stop everyone's commits.
      if (!hasCode(error, 'key_pending', 'bad_wrap', 'bad_content', 'upgrade_needed')) throw error;
      warn(
        `${hasCode(error, 'key_pending') ? `you lack the key to ${set}` : `${set} does not open`}, so its values are not looked for`,
      );
    });
    values = values.concat(
      opened?.content.variables.map((variable): Labelled => [
        `${variable.name} in ${set}`,
        isBinary(variable) ? Buffer.from(variable.value, 'base64') : variable.value,
      ]) ?? [],
    );
  }
  return values;
}
