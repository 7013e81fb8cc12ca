import type { Assignment } from '@sealpost/protocol';

/** Each word of `list` is a pattern for a whole name. */
function names(list: string): RegExp {
  return new RegExp(`^(?:${list.trim().split(/\s+/).join('|')})$`);
}

/** Bash or dash refuses these, overwrites them, or evaluates them on assignment. */
export const KEPT_BY_SHELLS = names(`
  _ E?UID PPID GROUPS S?RANDOM SECONDS EPOCH(SECONDS|REALTIME) LINENO OPTIND HISTCMD MAILCHECK SHLVL DIRSTACK
  FUNCNAME SHELLOPTS BASH(OPTS|PID) BASH_(ALIASES|ARG[CV]|CMDS|COMMAND|LINENO|SOURCE|SUBSHELL|VERSINFO)`);

// A shell cannot be asked which names it will read later, so those are listed, after the shells' manuals.

const STEER_ANY_SHELL = names(`
  PS[0-4] PROMPT_(COMMAND|DIRTRIM) FCEDIT IFS MAILPATH CDPATH INPUTRC ZDOTDIR TEXTDOMAINDIR (EXEC|GLOB|F)IGNORE
  POSIXLY_CORRECT PIPESTATUS HIST(FILE|FILESIZE|SIZE) histchars auto_resume TMOUT FUNCNEST (BASH|ZSH|READLINE)_.*
  COMP_(CWORD|KEY|LINE|POINT|TYPE|WORDS|WORDBREAKS) _sealpost_.*`);

/** Harmless as one word, such as `production` or `vim`. A shell expands the first, and `fc` evaluates the others. */
const EXPANDED = names('ENV EDITOR VISUAL');

const STEER_ZSH = names(`
  RPS[12] [RS]?PROMPT[2-4]? PROMPT_EOL_MARK POSTEDIT (READ)?NULLCMD STTY FPATH MODULE_PATH PSVAR ARGV0 HISTCHARS
  HISTORY_IGNORE KEYBOARD_HACK TMP(PREFIX|SUFFIX) ZBEEP ZLE_.* zle_.* (precmd|preexec|chpwd|periodic|zsh\\w+)_functions
  BAUD DIRSTACKSIZE KEYTIMEOUT LINES COLUMNS LISTMAX LOGCHECK MBEGIN MEND PERIOD REPORT(MEMORY|TIME) SAVEHIST
  TRY_BLOCK_(ERROR|INTERRUPT) ERRNO E?GID USERNAME ARGC TTYIDLE`);

/** Those of the above that are only sizes and times, and so may be given a number. */
const SIZES = names(`
  TMOUT HIST(FILE)?SIZE PROMPT_DIRTRIM BAUD DIRSTACKSIZE KEYTIMEOUT LINES COLUMNS LISTMAX LOGCHECK PERIOD
  REPORT(MEMORY|TIME) SAVEHIST`);

/** Arrays and the like that zsh has from the start, under names that a set might use. */
export const DECLARED_BY_ZSH = names(`
  WATCH watch (cd|f|mail|man|module_)?path argv (pipe)?status prompt psvar fignore signals options commands modules
  parameters history(words)? dirstack (named|user|job)dirs usergroups job(states|texts) keymaps widgets
  term(cap|info) func(stack|(file|source)?trace) zsh_.* (dis_)?([gs]?aliases|builtins|functions(_source)?|patchars|reswords)`);

/** With no leading zero, which would make it octal, and short enough not to overflow. */
export function isNumber(value: string): boolean {
  return /^(0|[1-9]\d{0,17})$/.test(value);
}

/** Whether the value has nothing to expand as a prompt, no arguments as a command, and sets nothing as arithmetic. */
export function isSimpleWord(value: string): boolean {
  return /^[a-z][a-z\d]*:\/\/[\w.,:/@%+?=#~-]*$/.test(value) || /^(?!.*--)[\w.,:/@-]*=*$/.test(value);
}

/**
 * Arithmetic runs the commands in an array's subscript, as in `a[$(command)]`, and any name may be read as arithmetic
 * one day. Every `$` counts, since `a[$B$C]` can be put together from other values.
 */
function holdsLiveSubscript(value: string): boolean {
  // Arithmetic stops with an error at the start of a JSON object or a URL.
  if (/^(\{|[a-z][a-z\d]*:\/\/)/.test(value)) return false;
  const opening = value.search(/[^\s[:,=(]\[/);
  return opening >= 0 && /[$`]|[<>=]\(/.test(value.slice(opening, value.lastIndexOf(']') + 1));
}

function isSize({ name, value }: Assignment): boolean {
  return SIZES.test(name) && isNumber(value);
}

/** Why no shell may be given the variable, whatever is declared there. */
export function hazardInAnyShell(variable: Assignment): string | undefined {
  const { name, value } = variable;
  if (holdsLiveSubscript(value)) return 'its value would run a command if it were read as a number';
  const steers = STEER_ANY_SHELL.test(name) || (EXPANDED.test(name) && !/^[\w-]*$/.test(value));
  return steers && !isSize(variable) ? 'a shell acts on that name' : undefined;
}

export function steersZsh(variable: Assignment): boolean {
  return STEER_ZSH.test(variable.name) && !isSize(variable);
}
