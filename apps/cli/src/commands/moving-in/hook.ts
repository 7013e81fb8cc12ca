import { readFileSync, realpathSync } from 'node:fs';
import { dirname } from 'node:path';
import { memberHome, openVersion } from '@sealpost/client';
import { findProject, PROJECT_FILE, selectSet } from '@sealpost/client/project';
import { hashBody } from '@sealpost/crypto';
import { writeFormat } from '@sealpost/envfile';
import { type Assignment, is, LIMITS, SealpostError, UsageError } from '@sealpost/protocol';
import { refuseCodeLoading } from '@sealpost/runner';
import { Argument, type Command } from 'commander';
import { define } from '../../define.ts';
import { withSession } from '../../session.ts';
import { notice, print, warn } from '../../terminal/output.ts';
import { count } from '../../terminal/style.ts';
import { SHELLS, SHELLS_OWN } from './shells.ts';

type ShellName = keyof typeof SHELLS;

const ALLOWED_FILE = {
  name: 'allowed.json',
  isValid: is.having({ folders: is.record(/^/, is.string) }),
  remedy: 'delete it',
};

/** An allowance is for a folder and for what its file says, so a pulled commit cannot point it at another set. */
async function projectHere(): Promise<{ folder: string; hash: string }> {
  const project = await findProject();
  if (!project)
    throw new UsageError(`there is no ${PROJECT_FILE} here or above`, 'write one with "sealpost init"');
  return { folder: realpathSync(dirname(project.path)), hash: hashBody(readFileSync(project.path)) };
}

async function setAllowed(allowed: boolean): Promise<void> {
  const [{ folder, hash }, home] = [await projectHere(), memberHome()];
  home.prepare();
  await home.update(ALLOWED_FILE, (stored) => {
    const others = Object.entries(stored?.folders ?? {}).filter(([path]) => path !== folder);
    return { folders: Object.fromEntries(allowed ? [...others, [folder, hash]] : others) };
  });
  notice(
    allowed
      ? `Allowed ${folder}. Its set loads at your next change of folder.`
      : `${folder} will load nothing.`,
  );
}

function fitsInShell(variable: Assignment): boolean {
  try {
    refuseCodeLoading(new Map([[variable.name, variable.value]]), []);
    const line = writeFormat('shell', { variables: [variable] });
    return !SHELLS_OWN.test(variable.name) && Buffer.byteLength(line) <= LIMITS.environmentEntryBytes;
  } catch {
    return false;
  }
}

async function load(name: ShellName): Promise<void> {
  const { folder, hash } = await projectHere();
  if (memberHome().read(ALLOWED_FILE)?.folders[folder] !== hash) {
    throw new SealpostError(
      'not_allowed',
      `${folder} is not allowed, or its ${PROJECT_FILE} has changed`,
      'look at that file, then run: sealpost hook allow',
    );
  }
  const set = await selectSet({});
  const { variables } = (
    await withSession(async (session) => openVersion(session, await session.catchUp(), set))
  ).content;
  const [fitting, shell] = [variables.filter(fitsInShell), SHELLS[name]];
  const fits = new Set(fitting);
  const unfit = variables.filter((variable) => !fits.has(variable));
  if (unfit.length > 0)
    warn(
      `left out, as unsafe or impossible in a shell: ${unfit.map((variable) => variable.name).join(', ')}; "sealpost run" may take them`,
    );
  const assign = (key: string, value: string | undefined): string =>
    value === undefined ? shell.unset(key) : shell.export(key, shell.quote(value));
  const undo = ['true', ...fitting.map((variable) => assign(variable.name, process.env[variable.name]))].join(
    '\n',
  );
  print([
    shell.keep('_sealpost_undo', shell.quote(undo)),
    ...fitting.map((variable) => assign(variable.name, variable.value)),
  ]);
  notice(`sealpost: loaded ${count(fitting.length, 'variable')} of ${set}`);
}

export function addHook(program: Command): void {
  const shell = (): Argument => new Argument('<shell>').choices(Object.keys(SHELLS));
  const hook = define(
    program,
    'hook',
    "load a project's set on entering its folder, and unload it on leaving",
    'hook bash >> ~/.bashrc',
    'hook allow',
  )
    .addArgument(shell())
    .action((name: ShellName) => print([SHELLS[name].hook]));
  define(hook, 'allow', 'let this project load its set', 'hook allow').action(() => setAllowed(true));
  define(hook, 'deny', 'take that back', 'hook deny').action(() => setAllowed(false));
  hook.command('load', { hidden: true }).addArgument(shell()).action(load);
}
