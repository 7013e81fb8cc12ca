import { quoteForShell } from '@sealpost/envfile/quoting';

interface Shell {
  /** Runs before each prompt, and starts no program unless the nearest project file has changed. */
  hook: string;
  quote(text: string): string;
  /** Sets a variable that programs do not inherit. */
  keep(name: string, quoted: string): string;
  export(name: string, quoted: string): string;
  unset(name: string): string;
}

const posix = (shell: string, install: string): Shell => ({
  hook: `_sealpost_hook() {
  local _sealpost_status=$? _sealpost_folder=$PWD
  if [[ $PWD != "\${_sealpost_pwd-}" ]]; then
    _sealpost_pwd=$PWD
    while [[ -n $_sealpost_folder && ! -f $_sealpost_folder/.sealpost.yml ]]; do _sealpost_folder=\${_sealpost_folder%/*}; done
    if [[ $_sealpost_folder != "\${_sealpost_loaded-}" ]]; then
      eval "\${_sealpost_undo-}"
      _sealpost_undo= _sealpost_loaded=
      [[ -z $_sealpost_folder ]] || eval "$(command sealpost hook load ${shell})"
      [[ -z $_sealpost_undo ]] || _sealpost_loaded=$_sealpost_folder
    fi
  fi
  return $_sealpost_status
}
${install}`,
  quote: quoteForShell,
  keep: (name, quoted) => `${name}=${quoted}`,
  export: (name, quoted) => `export ${name}=${quoted}`,
  unset: (name) => `unset ${name}`,
});

export const SHELLS = {
  bash: posix(
    'bash',
    '[[ ${PROMPT_COMMAND-} == *_sealpost_hook* ]] || PROMPT_COMMAND="_sealpost_hook${PROMPT_COMMAND:+;$PROMPT_COMMAND}"',
  ),
  zsh: posix('zsh', 'autoload -Uz add-zsh-hook && add-zsh-hook precmd _sealpost_hook'),
  fish: {
    hook: `function _sealpost_hook --on-event fish_prompt
  test "$PWD" = "$_sealpost_pwd"; and return
  set -g _sealpost_pwd $PWD
  set -l folder $PWD
  while test -n "$folder"; and not test -f "$folder/.sealpost.yml"
    set folder (string replace -r '/[^/]*$' '' -- $folder)
  end
  test "$folder" = "$_sealpost_loaded"; and return
  printf '%s\\n' "$_sealpost_undo" | source
  set -g _sealpost_undo ''; set -g _sealpost_loaded ''
  test -n "$folder"; and command sealpost hook load fish | source
  test -z "$_sealpost_undo"; or set -g _sealpost_loaded $folder
end`,
    quote: (text) => `'${text.replace(/['\\]/g, '\\$&')}'`,
    keep: (name, quoted) => `set -g ${name} ${quoted}`,
    export: (name, quoted) => `set -gx ${name} ${quoted}`,
    unset: (name) => `set -eg ${name}`,
  } satisfies Shell,
};

/** Names that a shell acts on by itself: prompts, numbers that it evaluates, and zsh's and fish's lower-case settings. */
export const SHELLS_OWN =
  /^(R?PS\d|[RS]?PROMPT.*|IFS|PWD|OLDPWD|CDPATH|FPATH|MAIL(PATH|CHECK)?|HIST(FILE|SIZE|CMD).*|SAVEHIST|LINES|COLUMNS|SHLVL|TMOUT|(READ)?NULLCMD|KEYTIMEOUT|LISTMAX|PERIOD|REPORTTIME|DIRSTACKSIZE|FUNCNEST|ERRNO|E?[UG]ID|USERNAME|(BASH|ZSH|ZLE|SEALPOST)_.*|(?!.*_proxy$)[a-z_][a-z\d_]*)$/;
