base_sources += files('dynamic.c', 'insides.c', 'threads.c')
