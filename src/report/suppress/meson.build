report_sources += files('known_faults.c', 'suppression_file.c', 'suppression_match.c', '../listener/listener.c')
