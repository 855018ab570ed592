track_sources += files('fence_lifting.c', 'placement.c', 'stepping.c', 'trap.c')
