track_sources += files('board.c', 'experiment.c', 'operand.c', 'open_step.c', 'read_watch.c')
