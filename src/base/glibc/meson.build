base_sources += files('dynamic.c', 'imports.c', 'insides.c', 'threads.c')
