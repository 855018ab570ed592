track_sources += files('crash.c', 'exit_checks.c', 'exit_summary.c', 'fatal_report.c', 'leak_hooks.c')
