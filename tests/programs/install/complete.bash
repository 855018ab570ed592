# complete.bash COMPLETION LINE: prints what bash offers at the end of that line.
# shellcheck shell=bash disable=SC1090,SC1091,SC2034
source /usr/share/bash-completion/bash_completion
source "$1"
COMP_LINE=$2 COMP_POINT=${#2}
# Bash makes a word of its own of each equals sign.
read -ra COMP_WORDS <<<"${2//=/ = }"
[[ $2 != *' ' ]] || COMP_WORDS+=('')
COMP_CWORD=$((${#COMP_WORDS[@]} - 1))
# These work only inside a real completion.
compopt() { :; }
_quote_readline_by_ref() { printf -v "$2" %s "$1"; }
_ckalloc
printf '%s\n' "${COMPREPLY[@]}"
