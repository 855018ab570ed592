# Sourced by the shell scripts in this folder.
# shellcheck shell=bash disable=SC2034
set -euo pipefail

root=$(realpath "$(dirname "${BASH_SOURCE[0]}")/..")
build=$(realpath --canonicalize-missing "${CK_TEST_BUILD:-$root/build}")
# Debian's own: the python3 on PATH may be another one, which cannot see Debian's modules.
python=/usr/bin/python3

say() {
    echo "scripts/${0##*/}: $*" >&2
}

die() {
    say "$@"
    exit 1
}

# Shows the output of a command, on stderr, only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1 </dev/null) || {
        echo "$output" >&2
        return 1
    }
}

# configure FOLDER [MESON OPTION...] makes a build folder, or brings its options up to date.
configure() {
    local folder=$1
    shift
    if [[ ! -f $folder/build.ninja ]]; then
        quietly meson setup "$@" "$folder" "$root"
    elif (($#)); then
        quietly meson setup --reconfigure "$@" "$folder" "$root"
    fi
}

# compile FOLDER [MESON OPTION...]
compile() {
    configure "$@" && quietly ninja -C "$1"
}

# Answers --help with the comment at the top of the script.
if [[ ${1-} == --help || ${1-} == -h ]]; then
    sed -n '2,/^[^#]/s/^# \?//p' "$0" | grep -v ^shellcheck
    exit 0
fi
