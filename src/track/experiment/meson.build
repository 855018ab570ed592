track_sources += files('board.c', 'experiment.c', 'open_step.c', 'operand.c', 'read_watch.c')
