import { AUDIT_ACTIONS } from '@sealpost/protocol';
import type { Replies } from '@sealpost/protocol/dashboard';
import { type ReactNode, useEffect, useState } from 'react';
import { Button, Search, Segments, Select } from '../kit/controls.tsx';
import { PageHeader } from '../kit/notes.tsx';
import { describeAction, Events } from './events.tsx';
import { type Period, PERIODS, spanOf } from './periods.ts';
import { Plot } from './plot.tsx';

const TYPING_PAUSE_MS = 300;

export function AuditView({ overview: { sets, isAdmin } }: { overview: Replies['overview'] }): ReactNode {
  const [now, setNow] = useState(Date.now);
  const [period, setPeriod] = useState<Period>('24 hours');
  const [typed, setTyped] = useState('');
  const [actor, setActor] = useState('');
  const [set, setSet] = useState('');
  const [action, setAction] = useState('');
  const [outcome, setOutcome] = useState<'' | 'allowed' | 'denied'>('');
  useEffect(() => {
    const timer = setTimeout(() => setActor(typed.trim()), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  const span = spanOf(period, now);
  const scope = { actor: actor || undefined, set: set || undefined };
  const filter = { ...scope, since: span.since, action: action || undefined, outcome: outcome || undefined };
  return (
    <>
      <PageHeader
        title="Audit"
        about={`What the server recorded${isAdmin ? '' : ' about your sets'}: every delivery, change and refusal.`}
      >
        <Segments
          label="Period"
          value={period}
          onChange={setPeriod}
          options={(Object.keys(PERIODS) as Period[]).map((id) => ({ id }))}
        />
        <Button onClick={() => setNow(Date.now())}>Refresh</Button>
      </PageHeader>
      <Plot key={now} scope={scope} span={span} />
      <div className="toolbar">
        <Search label="Member or machine, in full" value={typed} onChange={setTyped} />
        <Select
          label="Set"
          value={set}
          onChange={setSet}
          options={[['', 'All sets'], ...sets.map((row) => [row.set, row.set] as const)]}
        />
        <Select
          label="Action"
          value={action}
          onChange={setAction}
          options={[['', 'All actions'], ...AUDIT_ACTIONS.map((id) => [id, describeAction(id)] as const)]}
        />
        <Select
          label="Outcome"
          value={outcome}
          onChange={setOutcome}
          options={[
            ['', 'Allowed and denied'],
            ['allowed', 'Allowed'],
            ['denied', 'Denied'],
          ]}
        />
      </div>
      <Events key={JSON.stringify([filter, now])} filter={filter} />
    </>
  );
}
