import type { Replies } from '@sealpost/protocol/dashboard';
import { type ReactNode, useState } from 'react';
import { call } from '../api.ts';
import { CommandLine } from '../kit/clipboard.tsx';
import { Button, Segments, Select, TextField } from '../kit/controls.tsx';
import { Dialog } from '../kit/dialog.tsx';
import { Failure, When } from '../kit/notes.tsx';
import { useAction } from '../kit/requests.ts';
import { DAY, HOUR, sentence } from '../kit/words.ts';

const LIFETIMES = [
  [HOUR, 'an hour'],
  [DAY, '24 hours'],
  [7 * DAY, '7 days'],
] as const;

export function InviteDialog({ onClose }: { onClose: () => void }): ReactNode {
  const [name, setName] = useState('');
  const [role, setRole] = useState<'Developer' | 'Admin'>('Developer');
  const [rules, setRules] = useState('');
  const [lifetime, setLifetime] = useState(String(DAY));
  const [invite, setInvite] = useState<Replies['createInvite']>();
  const action = useAction();
  if (invite) {
    return (
      <Dialog
        key="made"
        title={`Send this to ${name.trim() || 'the newcomer'}`}
        onClose={onClose}
        footer={<Button onClick={onClose}>Done</Button>}
      >
        <p>
          Send it privately. It works once, expires <When time={invite.expiresAt} />, and is shown only here.
        </p>
        <CommandLine line={invite.line} />
        {invite.warnings.map((warning) => (
          <p key={warning} role="alert">
            {sentence(warning)}
          </p>
        ))}
        <small>Once they have joined, come back to hand them their keys.</small>
      </Dialog>
    );
  }
  const rights =
    role === 'Admin'
      ? { role: 'admin' as const, access: [] }
      : { role: 'developer' as const, access: rules.split(/[\s,]+/).filter(Boolean) };
  const create = (): Promise<void> =>
    call('createInvite', { ...rights, name: name.trim() || null, lifetimeMs: Number(lifetime) }).then(
      setInvite,
    );
  return (
    <Dialog
      title="Invite a teammate"
      onClose={onClose}
      onSubmit={() => action.run(create)}
      footer={
        <>
          <Select
            label="Expiry"
            value={lifetime}
            onChange={setLifetime}
            options={LIFETIMES.map(([ms, text]) => [String(ms), `Expires in ${text}`])}
          />
          <Button type="submit" tone="primary" disabled={action.isBusy}>
            Create invite
          </Button>
        </>
      }
    >
      <TextField label="Name" value={name} onChange={setName} help="Leave it empty to let them choose." />
      <Segments
        label="Role"
        value={role}
        onChange={setRole}
        options={[{ id: 'Developer' }, { id: 'Admin' }]}
      />
      {role === 'Admin' ? (
        <small>An admin reads and writes every set, and manages the team.</small>
      ) : (
        <TextField
          label="Access"
          value={rules}
          onChange={setRules}
          placeholder="api/*:write, web/staging:read"
          pattern="[\s,]*([\w.*\-]+/[\w.*\-]+:(read|write)[\s,]*)*"
          help="LABEL/ENV:read or LABEL/ENV:write, with commas between. * matches anything."
        />
      )}
      <Failure problem={action.problem} />
    </Dialog>
  );
}
