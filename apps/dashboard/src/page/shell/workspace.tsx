import type { Replies } from '@sealpost/protocol/dashboard';
import { type ReactNode, useEffect } from 'react';
import { AuditView } from '../audit/audit-view.tsx';
import { FleetView } from '../fleet/fleet-view.tsx';
import { Icon } from '../kit/icon.tsx';
import { Failure, Pending } from '../kit/notes.tsx';
import { useQuery } from '../kit/requests.ts';
import { Toast } from '../kit/toast.tsx';
import { SecretsView } from '../secrets/secrets-view.tsx';
import { TeamView } from '../team/team-view.tsx';
import { useRoute } from './route.ts';

const VIEWS = [
  { id: 'secrets', title: 'Secrets', icon: 'key', View: SecretsView },
  { id: 'fleet', title: 'Fleet', icon: 'machine', View: FleetView },
  { id: 'team', title: 'Team', icon: 'people', View: TeamView },
  { id: 'audit', title: 'Audit', icon: 'pulse', View: AuditView },
] as const;

function onShortcut(event: KeyboardEvent): void {
  const isTyping = (event.target as Element).matches('input, textarea, select');
  if (isTyping || event.ctrlKey || event.metaKey || event.altKey || document.querySelector('dialog')) return;
  const view = VIEWS[Number(event.key) - 1];
  if (view) location.hash = `/${view.id}`;
  if (event.key !== '/') return;
  event.preventDefault();
  document.querySelector<HTMLElement>('[type=search]')?.focus();
}

function Account({ overview: { name, isAdmin, server } }: { overview: Replies['overview'] }): ReactNode {
  return (
    <div className="account">
      <span className="avatar" aria-hidden>
        {name.charAt(0)}
      </span>
      <div>
        <strong>{name}</strong>
        <small title={server}>
          {isAdmin ? 'Admin' : 'Developer'} · {new URL(server).host}
        </small>
      </div>
    </div>
  );
}

export function Workspace(): ReactNode {
  const [viewId] = useRoute();
  const current = VIEWS.find(({ id }) => id === viewId) ?? VIEWS[0];
  const { data: overview, problem } = useQuery('overview', {}, { live: true });
  useEffect(() => {
    addEventListener('keydown', onShortcut);
    return () => removeEventListener('keydown', onShortcut);
  }, []);
  return (
    <div className="workspace">
      <aside>
        <div className="brand">
          <img src="/logo.svg" alt="" /> Sealpost
        </div>
        <nav aria-label="Views">
          {VIEWS.map(({ id, title, icon }, index) => (
            <a key={id} href={`#/${id}`} aria-current={id === current.id && 'page'}>
              <Icon name={icon} /> {title} <kbd aria-hidden>{index + 1}</kbd>
            </a>
          ))}
        </nav>
        {overview && <Account overview={overview} />}
      </aside>
      <main>
        {overview ? (
          <>
            <Failure problem={problem} />
            <current.View overview={overview} />
          </>
        ) : (
          <Pending problem={problem} />
        )}
      </main>
      <Toast />
    </div>
  );
}
