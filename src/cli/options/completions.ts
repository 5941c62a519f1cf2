// Completion scripts. Each offers nothing after --send's agent, since what follows is the message.
import { COMMANDS, OPTIONS, type SHELLS, type Value } from "./table.ts";

interface Flag {
  flag: string;
  short?: string;
  about: string;
  value?: Value;
}

const FLAGS: Flag[] = [
  ...Object.entries(COMMANDS).map(([name, { about, operands }]) => ({
    flag: `--${name}`,
    about,
    value: operands?.[0],
  })),
  ...Object.values(OPTIONS),
];
/** Options may stand between `--send` and its agent, so the scripts find the agent by its place. */
const WITH_VALUE = FLAGS.filter(({ value }) => value && value.completes !== "agent");
const VALUE_FLAGS = WITH_VALUE.map(({ flag }) => flag);
const AGENT_IDS = "--list-agents 2>/dev/null | cut -d ' ' -f 1";

const quoted = (text: string): string => `'${text.replaceAll("'", `'"'"'`)}'`;

function bash(): string {
  const offer = ({ choices, completes }: Value): string => {
    if (choices) return `COMPREPLY=($(compgen -W ${quoted(choices.join("\n"))} -- "$word"))`.replaceAll("\n", " ");
    if (!completes) return ":";
    const kind = completes === "file" ? "-f" : "-d";
    return `compopt -o filenames 2>/dev/null; local IFS=$'\\n'; COMPREPLY=($(compgen ${kind} -- "$word"))`;
  };
  return `_arbiter() {
  local word=\${COMP_WORDS[COMP_CWORD]} sends= waiting= i
  COMPREPLY=()
  for ((i = 1; i < COMP_CWORD; i++)); do
    # Bash parts words at = and :, as in --model=ollama/qwen3:8b.
    case \${COMP_WORDS[i]} in
      = | :) waiting=\${waiting:-\${COMP_WORDS[i - 1]}}; continue ;;
    esac
    if [[ $waiting ]]; then waiting=; continue; fi
    case \${COMP_WORDS[i]} in
      ${VALUE_FLAGS.join(" | ")}) waiting=\${COMP_WORDS[i]} ;;
      --send | send) sends=1 ;;
      -*) ;;
      *) [[ $sends ]] && return ;;
    esac
  done
  [[ $word == = ]] && word=
  case $waiting in
${WITH_VALUE.map(({ flag, value }) => `    ${flag}) ${offer(value!)}; return ;;`).join("\n")}
  esac
  if [[ $sends && $word != -* ]]; then
    COMPREPLY=($(compgen -W "$("\${1/#\\~/$HOME}" ${AGENT_IDS})" -- "$word"))
  else
    COMPREPLY=($(compgen -W ${quoted(FLAGS.map(({ flag }) => flag).join(" "))} -- "$word"))
  fi
}
complete -F _arbiter arbiter`;
}

function zsh(): string {
  const offer = ({ name, choices, completes }: Value): string =>
    choices
      ? `compadd -- ${choices.join(" ")}`
      : completes
      ? `_files${completes === "folder" ? " -/" : ""}`
      : `_message ${quoted(name)}`;
  return `#compdef arbiter
_arbiter() {
  local word sends= waiting=
  for word in "\${(@)words[2,CURRENT-1]}"; do
    if [[ -n $waiting ]]; then waiting=; continue; fi
    case $word in
      ${VALUE_FLAGS.join("|")}) waiting=$word ;;
      --send|send) sends=1 ;;
      -*) ;;
      *) [[ -n $sends ]] && { _message message; return } ;;
    esac
  done
  if [[ $PREFIX == --*=* ]]; then waiting=\${PREFIX%%=*}; compset -P 1 '*='; fi
  case $waiting in
${WITH_VALUE.map(({ flag, value }) => `    ${flag}) ${offer(value!)}; return ;;`).join("\n")}
  esac
  if [[ -n $sends && $PREFIX != -* ]]; then
    compadd -- \${(f)"$(\${~words[1]} ${AGENT_IDS})"}
  else
    local -a flags=(
${FLAGS.map(({ flag, about }) => `      ${quoted(`${flag}:${about}`)}`).join("\n")}
    )
    _describe option flags
  fi
}
if [[ $funcstack[1] == _arbiter ]]; then _arbiter "$@"; else compdef _arbiter arbiter; fi`;
}

function fish(): string {
  const offer = ({ choices, completes }: Value): string => {
    if (completes === "agent") return "";
    if (completes === "file") return " -r -F";
    const words = completes === "folder" ? "(__fish_complete_directories)" : choices?.join(" ");
    return words ? ` -x -a ${quoted(words)}` : " -x";
  };
  const line = ({ flag, short, about, value }: Flag): string =>
    `complete -c arbiter -n 'not __arbiter_at message' -l ${flag.slice(2)}${short ? ` -s ${short[1]}` : ""}` +
    `${value ? offer(value) : ""} -d ${quoted(about)}`;
  return `function __arbiter_at
    set -l place options
    set -l waiting 0
    for word in (commandline -opc)[2..-1]
        if test $waiting = 1
            set waiting 0
        else if contains -- $word ${VALUE_FLAGS.join(" ")}
            set waiting 1
        else if test $place = options; and contains -- $word --send send
            set place agent
        else if test $place = agent; and not string match -q -- '-*' $word
            set place message
        end
    end
    test $place = $argv[1]
end
function __arbiter_agents
    set -l program (string replace -r '^~' $HOME -- (commandline -opc)[1])
    $program ${AGENT_IDS}
end
complete -c arbiter -f
complete -c arbiter -n '__arbiter_at agent' -a '(__arbiter_agents)'
${FLAGS.map(line).join("\n")}`;
}

export function completionScript(shell: string): string {
  return { bash, zsh, fish }[shell as typeof SHELLS[number]]();
}
