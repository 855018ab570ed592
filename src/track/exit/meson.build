track_sources += files('crash.c', 'exit_checks.c', 'exit_summary.c', 'fatal_report.c', 'go_exit.c',
  'inheritance.c', 'inline_exit.c', 'leak_hooks.c')
