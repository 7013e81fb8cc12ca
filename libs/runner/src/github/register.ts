import type { EnvDocument } from '@sealpost/protocol';

/** Under GitHub Actions, tells the runner what to hide from its log. Await it before a value can be printed. */
export async function registerWithGitHub(
  { variables }: EnvDocument,
  tell: (message: string) => void,
): Promise<void> {
  if (process.env.GITHUB_ACTIONS === 'true') (await import('./masks.ts')).writeMasks(variables, tell);
}
