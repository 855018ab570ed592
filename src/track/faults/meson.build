track_sources += files('access.c', 'fault.c', 'validate.c')
