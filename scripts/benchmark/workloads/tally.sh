#!/bin/bash
# Cuts up and tallies generated paths with the shell's own expansions.
declare -A sizes
for ((i = 1; i <= 30000; i++)); do
    path=/srv/shelf$((i * 7919 % 211))/item$i.txt
    folder=${path%/*}
    name=${path##*/}
    sizes[$folder]=$((${sizes[$folder]:-0} + ${#name}))
done
echo "${#sizes[@]} ${sizes[/srv/shelf7]}"
