base_sources += files('dynamic.c')
