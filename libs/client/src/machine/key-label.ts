// A portable key takes no new field, and release 0.1.0 only ever prints its name. So the expiry follows the name.

interface Labelled {
  name: string;
  expiresAt: number | null;
}

const UNTIL = ' until ';

export function labelOf({ name, expiresAt }: Labelled): string {
  return expiresAt === null ? name : `${name}${UNTIL}${new Date(expiresAt).toISOString()}`;
}

export function readLabel(label: string): Labelled {
  const [name = '', until] = label.split(UNTIL);
  return { name, expiresAt: until === undefined ? null : Date.parse(until) };
}
