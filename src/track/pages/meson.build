track_sources += files('disarming.c', 'stepping.c', 'trap_report.c')
