// Finds a team's values, and common tokens, in files. It knows no terminal, and says where a secret is, never what it is.
export { ALLOW_FILE, MARK } from './allowing.ts';
export { findSecrets, targetsFor } from './finder.ts';
export { scan } from './scanning.ts';
export { teamValues } from './team-values.ts';
