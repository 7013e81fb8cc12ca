import { execFileSync, spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { cleanEnvironment } from './programs.ts';

export const INTERACTIVE = { bash: 'bash --norc -i', zsh: 'zsh -f -i', fish: 'fish --no-config -i' };

export const installed = (shell) => !!process.env.CI || !spawnSync(shell, ['-c', 'true']).error;

export const hookLine = (shell) =>
  shell === 'fish' ? 'sealpost hook fish | source' : `eval "$(sealpost hook ${shell})"`;

const LISTINGS = {
  bash: ['--norc', '-ic', 'compgen -v'],
  zsh: [
    '-fic',
    'zmodload zsh/{datetime,system,mapfile,langinfo,watch,zle}; [[ a =~ a ]]; print -rl -- ${(k)parameters}',
  ],
  fish: ['--no-config', '-c', 'set -n'],
};

/** The shells' parameter tables, and the capitals in bash's and zsh's programs, where those that start unset are. */
export function namesKnownToShells(home) {
  const options = { env: cleanEnvironment({ HOME: home }), encoding: 'utf8', stdio: 'pipe', detached: true };
  const shells = Object.keys(LISTINGS).filter(installed);
  const tables = shells.flatMap((shell) => execFileSync(shell, LISTINGS[shell], options).split('\n'));
  const compiledIn = shells
    .filter((shell) => shell !== 'fish')
    .map((shell) => execFileSync('sh', ['-c', `command -v ${shell}`], options).trim())
    .flatMap((path) => readFileSync(path, 'latin1').match(/(?<=\0)[A-Z][A-Z_]+\d?(?=\0)/g));
  return [...new Set([...tables, ...compiledIn])].filter((name) => /^[A-Za-z_]\w*$/.test(name)).sort();
}
