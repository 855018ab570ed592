base_sources += files('glob.c', 'quoting.c', 'slice.c', 'text.c')
