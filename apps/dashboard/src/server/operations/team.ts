import {
  cancelInvite,
  concernsOfRights,
  createInvite,
  listAccess,
  listInvites,
  listMembers,
  shareKeys,
} from '@sealpost/client';
import { isAdmin } from '@sealpost/trust';
import { rightsFrom } from '../../commands/admin/rights.ts';
import type { Handlers } from './handlers.ts';

export const team: Handlers<'team' | 'createInvite' | 'cancelInvite' | 'shareKeys'> = {
  async team(session) {
    const view = await session.catchUp();
    const access = await listAccess(session, view);
    const members = listMembers(view).map((member) => ({
      ...member,
      sets: access.filter(({ fingerprint }) => fingerprint === member.fingerprint),
    }));
    return { members, invites: isAdmin(view.rights) ? listInvites(view) : [] };
  },

  async createInvite(session, { name, lifetimeMs, ...rights }) {
    const { token, expiresAt } = await createInvite(session, {
      name,
      lifetimeMs,
      rights: rightsFrom(rights),
    });
    const warnings = concernsOfRights(await session.catchUp(), rightsFrom(rights));
    return { expiresAt, warnings, line: `sealpost register --invite ${token} --name ${name ?? 'YOUR_NAME'}` };
  },

  cancelInvite: (session, { id }) => cancelInvite(session, { id }).then(() => null),

  async shareKeys(session) {
    const { shared, pending } = await shareKeys(session);
    return { shared: shared.length, pending };
  },
};
