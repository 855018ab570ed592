#!/bin/bash
# A test as many suites have them: a script that runs the program among tools that leak.
set -e
perl -e 'print "b\na\n"' | sort >/dev/null
./test_words
