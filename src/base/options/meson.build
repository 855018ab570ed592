base_sources += files('option_values.c', 'options.c')
