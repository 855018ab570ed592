track_sources += files('fault.c', 'hidden_bytes.c', 'muting.c', 'strict.c', 'symptoms.c', 'validate.c')
