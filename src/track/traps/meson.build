track_sources += files('fence_lifting.c', 'trap.c')
