track_sources += files('access.c', 'fault.c', 'hidden_bytes.c', 'strict.c', 'symptoms.c', 'validate.c')
