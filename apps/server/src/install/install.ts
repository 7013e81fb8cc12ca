import { join } from 'node:path';
import { toJson } from '@sealpost/protocol';
import { serviceAccount } from './account.ts';
import { serviceEnvironment } from './environment.ts';
import { readIfPresent, replaceFile } from './files.ts';
import { prepareBackupFolder, prepareDataFolder } from './folders.ts';
import { checkMayInstall, hasSystemctl, runTool, systemctl, systemdRuns } from './host.ts';
import { otherDataFolders } from './other-folders.ts';
import { BACKUP_TIMER, ENVIRONMENT_FILE, NAME, SERVICE, SETTINGS_FILE, UNIT_FOLDER } from './places.ts';
import { type Choices, makePlan, rememberedChoices } from './plan.ts';
import { removeCopiesBut, serviceProgram } from './program.ts';
import { checkCertificate, checkPort, startService } from './start.ts';
import { backUpAnyTeam, issueSetupToken } from './team.ts';
import { unitsFor } from './units.ts';

export interface Installed {
  url: string;
  port: number;
  dataDir: string;
  backupDir: string;
  keep: number;
  /** What the service runs. */
  command: string[];
  started: boolean;
  /** The backup that was taken first, if there is a team. */
  backup: string | null;
  /** The token that founds a team, if there is none. */
  token: string | null;
  /** Where there is no team: the folders that may hold the one that was meant. */
  otherDataDirs: string[];
}

/** The units that `install` would write. It needs no root, and changes nothing. */
export function plannedUnits(given: Choices): Record<string, string> {
  return unitsFor(makePlan(rememberedChoices(), given, {}), serviceProgram().command);
}

/** Safe to repeat. Whatever can be checked is checked, and any team backed up, before a unit is touched. */
export async function install(given: Choices): Promise<Installed> {
  checkMayInstall('install');
  process.umask(0o022);
  const storedEnvironment = readIfPresent(ENVIRONMENT_FILE);
  const { env, text } = serviceEnvironment(storedEnvironment, process.env);
  const earlier = rememberedChoices();
  const plan = makePlan(earlier, given, env);
  const { config, backupDir, keep } = plan;
  const started = systemdRuns();
  if (started) await checkPort(config, earlier.publicUrl ? makePlan(earlier, {}, env).config : undefined);

  const account = serviceAccount();
  checkCertificate(config);
  prepareBackupFolder(backupDir, account);
  const program = serviceProgram();
  program.provide();
  runTool([...program.command, '--version'], `let the user ${NAME} read and run these files`, account);
  const backup = await backUpAnyTeam(plan, account);
  await prepareDataFolder(config.dataDir, account);
  const otherDataDirs = backup ? [] : otherDataFolders(config);
  const token = backup ? null : await issueSetupToken(plan);

  if (storedEnvironment === undefined) replaceFile(ENVIRONMENT_FILE, text, 0o600);
  replaceFile(SETTINGS_FILE, `${toJson(plan.choices, 2)}\n`);
  for (const [name, unit] of Object.entries(unitsFor(plan, program.command)))
    replaceFile(join(UNIT_FOLDER, name), unit);
  if (hasSystemctl()) systemctl('enable', SERVICE, BACKUP_TIMER);
  if (started) {
    await startService(config);
    // Only now is it sure that no server runs from an earlier copy.
    removeCopiesBut(program);
  }
  return {
    url: plan.publicUrl,
    port: config.port,
    dataDir: config.dataDir,
    backupDir,
    keep,
    command: [...program.command, ...plan.flags],
    started,
    backup: backup ?? null,
    token,
    otherDataDirs,
  };
}
