import { homedir } from 'node:os';
import { join } from 'node:path';
import { Home } from '../../store/home.ts';

function configFolder(): string {
  const { APPDATA, XDG_CONFIG_HOME } = process.env;
  if (process.platform === 'win32' && APPDATA) return APPDATA;
  if (XDG_CONFIG_HOME) return XDG_CONFIG_HOME;
  return process.platform === 'darwin'
    ? join(homedir(), 'Library', 'Application Support')
    : join(homedir(), '.config');
}

export function memberHome(): Home {
  return new Home(process.env.SEALPOST_HOME || join(configFolder(), 'sealpost'));
}
