import type { InviteRow, MemberRow, Replies } from '@sealpost/protocol/dashboard';
import { type ReactNode, useState } from 'react';
import { call } from '../api.ts';
import { Button } from '../kit/controls.tsx';
import { Banner, Failure, PageHeader, Pending, When } from '../kit/notes.tsx';
import { useAction, useQuery } from '../kit/requests.ts';
import { toast } from '../kit/toast.tsx';
import { count } from '../kit/words.ts';
import { AccessGrid, describeRights } from './access-grid.tsx';
import { InviteDialog } from './invite-dialog.tsx';

function Waiting({ members }: { members: MemberRow[] }): ReactNode {
  const action = useAction();
  const names = members.filter(({ sets }) => sets.some(({ waiting }) => waiting)).map(({ name }) => name);
  const share = async (): Promise<void> => {
    const { shared, pending } = await call('shareKeys', {});
    const lacking =
      pending.length > 0 ? ` Someone else must hand over ${pending.join(', ')}: you lack the key too.` : '';
    toast(`Handed over the keys of ${count(shared, 'set')}.${lacking}`);
  };
  return (
    <>
      {names.length > 0 && (
        <Banner
          tone="warn"
          action={
            <Button disabled={action.isBusy} onClick={() => action.run(share)}>
              Hand over keys
            </Button>
          }
        >
          <strong>
            {new Intl.ListFormat('en').format(names)} {names.length > 1 ? 'are' : 'is'} waiting for keys.
          </strong>
          <p>The server holds none, so they come from a teammate who can read the set.</p>
        </Banner>
      )}
      <Failure problem={action.problem} />
    </>
  );
}

function Invites({ invites }: { invites: InviteRow[] }): ReactNode {
  const action = useAction();
  if (invites.length === 0)
    return (
      <p className="card nothing">No open invites. An invite is one line that a teammate runs to join.</p>
    );
  return (
    <>
      <Failure problem={action.problem} />
      <div className="card table-card scroller">
        <table aria-label="invites">
          <thead>
            <tr>
              <th>For</th>
              <th>Access</th>
              <th>From</th>
              <th>Expires</th>
              <td />
            </tr>
          </thead>
          <tbody>
            {invites.map((invite) => (
              <tr key={invite.id}>
                <th scope="row">{invite.name ?? 'Anyone'}</th>
                <td className="wide">{describeRights(invite)}</td>
                <td className="dim">{invite.createdBy}</td>
                <td className="dim">
                  <When time={invite.expiresAt} />
                </td>
                <td className="end">
                  <Button
                    tone="quiet"
                    aria-label={`Cancel the invite for ${invite.name ?? 'anyone'}`}
                    onClick={() => action.run(() => call('cancelInvite', { id: invite.id }))}
                  >
                    Cancel
                  </Button>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </>
  );
}

export function TeamView({ overview: { sets, isAdmin } }: { overview: Replies['overview'] }): ReactNode {
  const { data, problem } = useQuery('team', {}, { live: true });
  const [isInviting, setInviting] = useState(false);
  return (
    <>
      <PageHeader
        title="Team"
        about="Who can read what, checked on this computer against the team's signed record."
      >
        {isAdmin && (
          <Button tone="primary" icon="plus" onClick={() => setInviting(true)}>
            Invite
          </Button>
        )}
      </PageHeader>
      {data ? (
        <>
          <Failure problem={problem} />
          <Waiting members={data.members} />
          <AccessGrid members={data.members} sets={sets} />
          {sets.length === 0 && <small>Each set gets a column here. Make the first under Secrets.</small>}
          {isAdmin && (
            <>
              <h2>Open invites</h2>
              <Invites invites={data.invites} />
            </>
          )}
        </>
      ) : (
        <Pending problem={problem} />
      )}
      {isInviting && <InviteDialog onClose={() => setInviting(false)} />}
    </>
  );
}
