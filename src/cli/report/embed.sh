#!/bin/sh
# Usage: embed.sh FILE...
# Prints the C file that defines the strings of page_files.h.
set -eu

echo '#include "cli/report/page_files.h"'
for ending in html css js; do
    echo "const unsigned char page_${ending}[] = {"
    for file in "$@"; do
        case $file in *."$ending") od -An -v -tu1 "$file" | sed 's/[0-9][0-9]*/&,/g' ;; esac
    done
    echo "0};"
done
