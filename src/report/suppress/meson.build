report_sources += files('suppression_file.c', 'suppression_match.c')
