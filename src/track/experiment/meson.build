track_sources += files('aligned_words.c', 'board.c', 'experiment.c', 'open_step.c', 'operand.c', 'read_trap.c')
