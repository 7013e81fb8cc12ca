import {
  commitmentTo,
  dataKeyOf,
  digest,
  newHistoryKey,
  openJson,
  sealJson,
  sealLink,
  SUITE,
} from '@sealpost/crypto';
import { routes } from '@sealpost/protocol/routes';
import { signedVersion, wrapFor } from '../../libs/client/src/member/secrets/reading/history-keys.ts';
import { unseal } from '../../libs/client/src/member/secrets/reading/reading.ts';

async function openStored(session, set, version) {
  const { historyKey } = await unseal(session, set, version);
  const id = signedVersion(version);
  const reply = await session.call(routes.readVersion, {
    set: set.name,
    version: id.version,
    keyVersions: [],
  });
  const json = openJson(dataKeyOf(historyKey, id), id, Buffer.from(reply.ciphertext, 'base64url'));
  return { historyKey, stored: JSON.parse(json) };
}

/** A version's content as release 0.1.0 sees it. */
export async function storedContent(session, name, number?) {
  const set = (await session.catchUp()).set(name);
  return (await openStored(session, set, set.versions.get(number) ?? set.current)).stored;
}

/**
 * Stands in for release 0.1.0, which knows no facts: it takes the draft's comments as they are, and keeps a change
 * time for as long as the value stays.
 */
export function writeAsOldRelease(session, name, { variables, footer = undefined }) {
  return session.commit(async (view, batch) => {
    const set = view.set(name);
    const { historyKey: key, stored } = await openStored(session, set, set.current);
    const stamped = variables.map((variable) => {
      const old = stored.variables.find(
        (item) => item.name === variable.name && item.value === variable.value,
      );
      return { ...variable, changedAt: old?.changedAt ?? Date.now() };
    });
    const [id, historyKey] = [
      { team: view.team.id, set: name, version: set.versionNumber + 1 },
      newHistoryKey(),
    ];
    const dataKey = dataKeyOf(historyKey, id);
    const ciphertext = sealJson(dataKey, id, JSON.stringify({ variables: stamped, footer }));
    const content = {
      suite: SUITE,
      hash: digest('ciphertext', ciphertext),
      commitment: commitmentTo(dataKey, id),
    };
    const link = sealLink(historyKey, id, { version: id.version - 1, key });
    batch.entries.push(set.write(session.identity, { kind: 'version', content, link }));
    batch.versions.push({ set: name, version: id.version, ciphertext: ciphertext.toString('base64url') });
    batch.wraps = wrapFor(view.recipients(name), historyKey, set.current);
  });
}
