base_sources += files('entries.c')
