// What the terminal and the dashboard must say alike.
import type { ForeignMachine } from '../fleet/grants.ts';

export function enrolmentLine(token: string): string {
  return `sudo sealpost-agent enroll ${token}`;
}

export function invitationLine(token: string, name: string | null): string {
  return `sealpost register --invite ${token} --name ${name ?? 'YOUR_NAME'}`;
}

export function describeForeignMachines(set: string, foreign: ForeignMachine[]): string {
  const who = foreign.map(({ machine, createdBy }) => `${createdBy} created ${machine}`).join(', ');
  return `${who}, and could hold its key, but may not read ${set}`;
}
