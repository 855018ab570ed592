track_sources += files('board.c', 'experiment.c', 'operand.c', 'passage.c', 'read_watch.c')
