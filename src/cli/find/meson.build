command_sources += files('attempt.c', 'behaviour.c', 'board_file.c', 'children.c', 'command.c', 'coverage.c',
  'destination.c', 'effect.c', 'excerpt.c', 'final_report.c', 'input.c', 'narrowing.c', 'page_runs.c', 'runner.c',
  'scratch.c', 'search.c', 'trial.c', 'unset.c')
