# The Rust compiler, and a program that it builds.
# shellcheck shell=bash
rustc -O -o channels "$CASES/channels.rs"
./channels
