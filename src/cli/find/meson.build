command_sources += files('attempt.c', 'board_file.c', 'children.c', 'command.c', 'behaviour.c', 'coverage.c',
  'destination.c', 'effect.c', 'excerpt.c', 'input.c', 'narrowing.c', 'pool_note.c',
  'runner.c', 'scratch.c', 'search.c',
  'page_runs.c', 'trial.c', 'unset.c', 'final_report.c')
