import { Argument, type Command } from 'commander';
import { define } from '../../define.ts';
import { print, printText } from '../../terminal/output.ts';
import { candidatesFor } from './candidates.ts';

// Each script hands the words before the cursor to `sealpost __complete`, and falls back on file names.
const SCRIPTS = {
  bash: `_sealpost() {
  local candidate
  COMPREPLY=()
  while IFS= read -r candidate; do
    COMPREPLY+=("$candidate")
  done < <(sealpost __complete -- "\${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null)
}
complete -o default -F _sealpost sealpost`,
  zsh: `#compdef sealpost
_sealpost() {
  local -a candidates
  candidates=(\${(f)"$(sealpost __complete -- "\${(@)words[2,CURRENT]}" 2>/dev/null)"})
  if (( \${#candidates} )); then compadd -U -- $candidates; else _files; fi
}
if [[ $funcstack[1] == _sealpost ]]; then _sealpost; else
  (( $+functions[compdef] )) || { autoload -Uz compinit && compinit -i; }
  compdef _sealpost sealpost
fi`,
  fish: `function __sealpost_complete
  set -l current (commandline -ct)
  set -l candidates (sealpost __complete -- (commandline -opc)[2..] "$current" 2>/dev/null)
  if set -q candidates[1]; printf '%s\\n' $candidates; else; __fish_complete_path "$current"; end
end
complete -c sealpost -f -a '(__sealpost_complete)'`,
};

export function addCompletion(program: Command): void {
  define(program, 'completion', "print a shell's completion script", 'completion bash >> ~/.bashrc')
    .addArgument(new Argument('<shell>').choices(Object.keys(SCRIPTS)))
    .action((shell: keyof typeof SCRIPTS) => printText(`${SCRIPTS[shell]}\n`));
  program
    .command('__complete', { hidden: true })
    .argument('[words...]')
    .action((words: string[]) => print(candidatesFor(program, words)));
}
