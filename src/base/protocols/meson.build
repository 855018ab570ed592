base_sources += files('rewritten.c')
