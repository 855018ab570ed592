# Bash completion for ckalloc. Flags and their values come from `ckalloc --help`, so they match its version.
# shellcheck shell=bash disable=SC2154  # _init_completion sets cur, words and cword

_ckalloc_offer() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$cur")
    [[ ${COMPREPLY[*]} != *= ]] || compopt -o nospace 2>/dev/null
}

# Prints the flags of one command, each with its value as the help shows it: --trace[=on|off|full].
_ckalloc_flags() {
    "${words[0]}" --help 2>/dev/null | awk -v command="$1" '
        /^  -/ {
            owners = match($0, /  (run|find|report|growth|symbolize)(, growth)?:/) ? substr($0, RSTART, RLENGTH) : "run find"
            if (owners ~ command || /--help/) print $1 ~ /^--/ ? $1 : $2
        }'
}

_ckalloc_complete_flag() {
    local flags flag=${cur%%=*} values
    flags=$(_ckalloc_flags "$1")
    if [[ $cur != *=* ]]; then
        _ckalloc_offer "$(sed -E 's/\[.*//; s/=.*/=/' <<<"$flags")"
        return
    fi
    cur=${cur#*=}
    values=$(awk -F '[]=[]+' -v flag="$flag" '$1 == flag { print $2 }' <<<"$flags")
    case $values in
    FILE* | FOLDER) _filedir ;;
    ACTION) _ckalloc_offer 'abort exit continue break' ;;
    [a-z]*) _ckalloc_offer "${values//|/ }" ;;
    esac
}

_ckalloc_complete_launch() {
    local i
    for ((i = 1; i < COMP_CWORD; i++)); do
        if [[ ${COMP_WORDS[i]} == -- ]]; then
            _command_offset $((i + 1))
            return
        fi
    done
    if [[ $cur == -* ]]; then _ckalloc_complete_flag "$1"; else _ckalloc_offer --; fi
}

_ckalloc_complete_memory() {
    case $cword:${words[3]-} in
    2:*) _pids ;;
    3:*) _ckalloc_offer 'active break_on_malloc check coverage display fail_on_malloc growth info init leaks limit mark
                         onexit packet sample tag trace trace_on_at_malloc validate validate_every
                         validate_on_at_malloc' ;;
    4:display | 4:active | 4:onexit) _filedir ;;
    5:display | 5:active) _ckalloc_offer full ;;
    4:trace) _ckalloc_offer 'on off full' ;;
    4:validate | 4:init | 4:sample) _ckalloc_offer 'on off' ;;
    esac
}

_ckalloc() {
    # shellcheck disable=SC2034
    local cur prev words cword
    _init_completion -n = || return
    if ((cword == 1)) && [[ $cur != -* ]]; then
        _ckalloc_offer 'run find memory growth report symbolize'
        return
    fi
    case ${words[1]} in
    run | -*) _ckalloc_complete_launch run ;;
    find) _ckalloc_complete_launch find ;;
    memory) _ckalloc_complete_memory ;;
    report) if [[ $cur == -* ]]; then _ckalloc_complete_flag report; else _filedir; fi ;;
    growth) if [[ $cur == -* ]]; then _ckalloc_complete_flag growth; else _pids; fi ;;
    symbolize) _filedir ;;
    esac
}

complete -F _ckalloc ckalloc
