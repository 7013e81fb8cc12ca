// Only cmd.exe can run a .cmd or .bat file, and it reads the arguments as code (CVE-2024-24576, CVE-2024-27980).
import { SealpostError } from '@sealpost/protocol/errors';

/** For a command line, and for one variable. */
export const LONGEST_FOR_CMD = 8191;

/** No AutoRun commands, `%cd:~,%` understood, `!` left alone, and only the outermost quotes dropped. */
const SWITCHES = '/d /e:on /v:off /s /c';
/** Scripts compare `%1` with words such as `start` or `--help`, so those get no quotes. */
const PLAIN = /^[\w@#$*+./:?\\-]*[\w@#$*+./:?-]$/;
/** A command line has no escape for `%`. An empty slice of `%cd%` after each keeps two from enclosing a name. */
const PERCENT = '%%cd:~,%';
/** Set by cmd.exe itself. A slice of one can be empty, and so join two halves of a name. */
const CMDS_OWN =
  /^(CD|DATE|TIME|RANDOM|ERRORLEVEL|CMD(EXTVERSION|CMDLINE)|HIGHESTNUMANODENUMBER|COMSPEC|PATHEXT|PROMPT|__\w+__|=.*)$/;
/** Signs within signs: one round of expansion could put a name together for the next. */
const NESTED = /%[^!]*![^%]*%|![^%]*%[^!]*!|%%[^%]*%/;
/** cmd.exe ends the line at a line break or a Ctrl-Z. */
// eslint-disable-next-line no-control-regex
const CONTROL = /[\x00-\x08\x0a-\x1f]/;

function refusal(script: string, cause: string): SealpostError {
  return new SealpostError(
    'unsafe_argument',
    `cannot start ${script} through cmd.exe: ${cause}`,
    'start the program that the script wraps, as in: node app.js, or hand the text over in a file or a variable',
  );
}

/** Doubled quotes keep cmd.exe inside the string, where `&`, `|`, `<`, `>` and `^` are text; `\"` would not. */
function quoted(argument: string): string {
  if (PLAIN.test(argument)) return argument;
  // To the program behind the script, backslashes before a quote count in pairs.
  const paired = argument.replace(/\\+/g, (run, at: number) =>
    (argument[at + run.length] ?? '"') === '"' ? run + run : run,
  );
  return `"${paired.replaceAll('"', '""').replaceAll('%', PERCENT)}"`;
}

/**
 * Quoting holds for one reading. A script that says `call other %*`, pipes, or turns on delayed expansion reads
 * its arguments again, so text that could then name a variable is not passed at all.
 */
function refuseExpansions(script: string, text: string, variables: readonly string[]): void {
  if (NESTED.test(text))
    throw refusal(script, 'the arguments nest % or ! signs, which could spell the name of a variable');
  const known = new Set(variables.map((name) => name.toUpperCase()));
  for (const sign of ['%', '!']) {
    for (const enclosed of text.replaceAll('^', '').split(sign).slice(1, -1)) {
      const name = enclosed.replace(/(?<=.):.*/, '').toUpperCase();
      if (known.has(name) || CMDS_OWN.test(name))
        throw refusal(script, `the script could replace ${sign}${name}${sign} with that variable's value`);
    }
  }
}

/** What follows `cmd.exe` on a command line that runs `script`, in an environment with these `variables`. */
export function batchCommandLine(
  script: string,
  args: readonly string[],
  variables: readonly string[],
): string {
  const broken = args.findIndex((argument) => CONTROL.test(argument));
  if (broken >= 0) throw refusal(script, `argument ${broken + 1} holds a line break or a control character`);
  const line = `${SWITCHES} "${[`"${script.replaceAll('%', PERCENT)}"`, ...args.map(quoted)].join(' ')}"`;
  if (`cmd.exe ${line}`.length > LONGEST_FOR_CMD)
    throw refusal(script, `the command takes more than ${LONGEST_FOR_CMD} characters`);
  refuseExpansions(script, args.join(' '), variables);
  return line;
}
