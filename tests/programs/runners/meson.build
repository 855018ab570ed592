project('words', 'c')
program = executable('test_words', 'test_words.c')
test('direct', program)
test('through a shell', find_program('through_shell.sh'), depends: program)
