# A parallel make that builds C and C++ with gcc and clang.
# shellcheck shell=bash
cp "$CASES/threads.c" "$CASES/throws.cpp" .
make -s -j 2 -f "$CASES/compilers.mk"
sha256sum ./*.o
for program in *.exe; do "./$program"; done
