track_sources += files('crash.c', 'exit_checks.c', 'go_exit.c', 'inheritance.c', 'inline_exit.c',
  'leak_hooks.c')
