# Pipelines, subshells, traps, here-documents and a coprocess.
# shellcheck shell=bash
declare -A seen
for i in {1..2000}; do seen[k$((i * 7 % 113))]+="$i "; done
for key in "${!seen[@]}"; do echo "$key ${#seen[$key]}"; done | sort | tail -n 3
diff <(seq 1 50) <(seq 1 51) || echo "differ: $?"
(trap 'echo caught' USR1; kill -USR1 $BASHPID; echo after)
while read -r word; do echo "${word^^}"; done <<END
one
$(echo two | rev)
END
coproc cat
echo echoed >&"${COPROC[1]}"
read -r answer <&"${COPROC[0]}"
echo "$answer"
[[ ${answer}123 =~ ([a-z]+)([0-9]+) ]] && echo "${BASH_REMATCH[2]}"
yes | head -n 2 || echo "broken pipe: $?"
exec 3>numbers 4>&3
printf '%05d\n' 1 2 3 >&4
cat numbers
