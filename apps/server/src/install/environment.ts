import { UsageError } from '@sealpost/protocol';
import { SETTINGS } from '../platform/config.ts';
import { ENVIRONMENT_FILE, fitsUnit } from './places.ts';

const NAMES = Object.values(SETTINGS)
  .map(({ name }) => name)
  .filter((name) => !name.startsWith('--'));

/** Reads the plain part of systemd's format, and refuses a line that systemd might read otherwise. */
function parse(text: string): NodeJS.ProcessEnv {
  if (text.startsWith('\uFEFF') || text.includes('\0'))
    throw new UsageError(
      `${ENVIRONMENT_FILE} has a byte order mark, or is in UTF-16`,
      'save it as plain UTF-8',
    );
  const env: NodeJS.ProcessEnv = {};
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    if (/^\s*([#;]|$)/.test(line)) continue;
    const [, name, ...forms] = /^(\w+)\s*=\s*(?:'([^']*)'|"([^"\\]*)"|([^'"\\]*))$/.exec(line.trim()) ?? [];
    if (!name)
      throw new UsageError(
        `line ${index + 1} of ${ENVIRONMENT_FILE} cannot be read`,
        "write it as NAME='value'",
      );
    env[name] = forms.join('');
  }
  return env;
}

function firstText(own: NodeJS.ProcessEnv): string {
  const lines = NAMES.map((name) => {
    const value = own[name];
    if (value && !fitsUnit(value))
      throw new UsageError(
        `${name} holds a quote, a backslash or a control character`,
        'choose another; in a URL, percent-encode it',
      );
    return value ? `${name}='${value}'\n` : `# ${name}=''\n`;
  });
  return `# After a change here, run: sudo sealpost-server install\n${lines.join('')}`;
}

/**
 * The service's variables, which may hold passwords and so stay out of the units. The first install takes them from
 * its own. From then on the `stored` text counts, so that a stray DATABASE_URL cannot lead the service away from its data.
 */
export function serviceEnvironment(
  stored: string | undefined,
  own: NodeJS.ProcessEnv,
): { env: NodeJS.ProcessEnv; text: string } {
  const text = stored ?? firstText(own);
  const env = parse(text);
  const differing = NAMES.find((name) => own[name] && own[name] !== env[name]);
  if (differing)
    throw new UsageError(
      `${differing} is not what the service has`,
      `unset it here, or change it in ${ENVIRONMENT_FILE}`,
    );
  return { env, text };
}
