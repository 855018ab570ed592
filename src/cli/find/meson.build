command_sources += files('command.c', 'destination.c', 'input.c', 'runner.c', 'scratch.c', 'search.c',
  'trial.c', 'verdict.c')
