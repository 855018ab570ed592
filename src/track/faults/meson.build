track_sources += files('access.c', 'fault.c', 'strict.c', 'symptoms.c', 'validate.c')
