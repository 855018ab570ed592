command_sources += files('attempt.c', 'board_file.c', 'children.c', 'command.c', 'conduct.c', 'coverage.c',
  'destination.c', 'effect.c', 'excerpt.c', 'input.c', 'narrowing.c', 'pool_note.c',
  'runner.c', 'scratch.c', 'search.c',
  'survey.c', 'trial.c', 'unset.c', 'verdict.c')
