check_PROGRAMS = test_words
TESTS = test_words through_shell.sh
