# gdb, with its embedded Python, and the program that it debugs.
# shellcheck shell=bash
gcc -g -pthread -o threads "$CASES/threads.c"
gdb -batch -nx -iex 'set debuginfod enabled off' -ex 'break greet' -ex 'run >output' \
    -ex 'print (char *)name' -ex 'python print(gdb.selected_frame().name())' -ex continue ./threads >log
cat output
grep -o '^[$]1 = .*' log | cut -d ' ' -f 4
grep -x greet log
grep -c 'exited normally' log
