import {
  checkIsAdmin,
  findMember,
  listMembers,
  type MemberSession,
  protectionOf,
  readMemberIdentity,
  removeMember,
  resetKey,
  resetOwnKey,
  setAccess,
  setActive,
  summarizeMember,
} from '@sealpost/client';
import { covers, type Member } from '@sealpost/trust';
import type { Command } from 'commander';
import { define, defineReporting, type JsonFlag } from '../../define.ts';
import { type ReferenceFlags, referenceFrom, withReference } from '../../reference.ts';
import { askIdentityPassphrase, withSession } from '../../session.ts';
import { report, reportList } from '../../terminal/output.ts';
import { withProgress } from '../../terminal/progress.ts';
import { confirmStep } from '../../terminal/prompts.ts';
import { ago, paint, short } from '../../terminal/style.ts';
import { handOverKeys } from '../sharing.ts';
import { type Aftermath, aftermathOf, type WithdrawalFlags, withWithdrawalFlags } from './aftermath.ts';
import { addInviting, announceInvite, lifetimeOf, type TicketFlags, withTicketFlags } from './invite.ts';
import { describeAccess, type RightsFlags, rightsFrom, withRights } from './rights.ts';

type Flags = TicketFlags & ReferenceFlags & RightsFlags & WithdrawalFlags;
type Action = (session: MemberSession, member: Member, flags: Flags) => Promise<void>;

function aboutMember(user: Command, usage: string, description: string, action: Action): Command {
  const command = defineReporting(user, usage.split(' ')[0] ?? '', description, `admin user ${usage}`);
  return withWithdrawalFlags(withReference(command, 'member')).action((flags: Flags) => {
    const reference = referenceFrom(flags);
    return withSession(async (session) => {
      const view = await session.catchUp();
      checkIsAdmin(view);
      await action(session, findMember(view, reference), flags);
    });
  });
}

function reportMember(flags: JsonFlag, member: Member, line: string, aftermath?: Aftermath): void {
  const status = member.status === 'removed' ? { status: 'removed' } : {};
  report(flags, { ...summarizeMember(member), ...status, ...aftermath?.data }, [
    line,
    ...(aftermath?.lines ?? []),
  ]);
}

const changeAccess: Action = async (session, before, flags) => {
  const asked = flags.role !== undefined || flags.access !== undefined;
  const member = asked ? await setAccess(session, { id: before.id }, rightsFrom(flags)) : before;
  if (!covers(before.rights, member.rights)) await handOverKeys(session);
  const aftermath = covers(member.rights, before.rights)
    ? undefined
    : await aftermathOf(session, flags, member);
  reportMember(
    flags,
    member,
    `${member.name}: ${member.rights.role}, ${describeAccess(member.rights)}`,
    aftermath,
  );
};

const deactivate: Action = async (session, { id }, flags) => {
  const member = await setActive(session, { id }, false);
  reportMember(
    flags,
    member,
    `Deactivated ${member.name}. To undo: sealpost admin user activate --name ${member.name}`,
    await aftermathOf(session, flags, member),
  );
};

const activate: Action = async (session, { id }, flags) => {
  const member = await setActive(session, { id }, true);
  await handOverKeys(session);
  reportMember(flags, member, `Activated ${member.name}.`);
};

const remove: Action = async (session, { id, name }, flags) => {
  await confirmStep(flags, `this will remove ${name} from the team for good`);
  const member = await removeMember(session, { id });
  reportMember(flags, member, `Removed ${name}.`, await aftermathOf(session, flags, member));
};

const reset: Action = async (session, member, flags) => {
  const { id, name, recoveryKey } = member;
  const own = recoveryKey === session.identity.id;
  await confirmStep(
    flags,
    `this will shut out the key of ${name}${own || recoveryKey === null ? '' : ', and their recovery key'}`,
  );
  if (!own) {
    const invite = await resetKey(session, { id }, lifetimeOf(flags));
    return announceInvite(session, flags, invite, name, await aftermathOf(session, flags, member));
  }
  const passphrase =
    protectionOf(readMemberIdentity(session.home)) === 'passphrase'
      ? await askIdentityPassphrase()
      : undefined;
  const lost = { ...member };
  const renewed = await withProgress('Making your new key', resetOwnKey(session, passphrase));
  const { data, lines } = await aftermathOf(session, flags, lost);
  report(flags, { id, name, ...renewed, ...data }, [
    'Your old key is shut out, and this computer has a new one. Your recovery key still works.',
    ...lines,
  ]);
};

export function addUser(admin: Command): void {
  const user = define(admin, 'user', 'list members, and change what they may do', 'admin user list');
  const create = defineReporting(
    user,
    'create',
    'make an invite for one name',
    "admin user create --name bob --access 'API/*:write'",
  );
  addInviting(create.requiredOption('--name <name>', "the newcomer's name"));

  defineReporting(user, 'list', 'list the members', 'admin user list').action((flags: JsonFlag) =>
    withSession(async (session) => {
      reportList(
        flags,
        listMembers(await session.catchUp()),
        {
          NAME: ({ name }) => name,
          ID: ({ id }) => short(id),
          ROLE: ({ role }) => role,
          STATUS: ({ status }) => paint(status === 'active' ? 'green' : 'yellow', status),
          RECOVERY: ({ hasRecoveryKey }) => (hasRecoveryKey ? 'yes' : 'no'),
          JOINED: ({ joinedAt }) => ago(joinedAt),
          ACCESS: describeAccess,
        },
        '',
      );
    }),
  );

  withRights(
    aboutMember(
      user,
      "access --name bob --access 'API/dev:write' 'API/prod:read'",
      "show a member's rights, or replace them",
      changeAccess,
    ),
  );
  aboutMember(user, 'deactivate --name bob', "suspend a member's keys", deactivate);
  aboutMember(user, 'activate --name bob', 'end a suspension', activate);
  withTicketFlags(
    aboutMember(user, 'reset-key --name bob', 'shut out a lost key, and invite its member back', reset),
  );
  aboutMember(user, 'delete --name bob', 'remove a member for good', remove);
}
