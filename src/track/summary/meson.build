track_sources += files('exit_summary.c', 'fatal_report.c')
