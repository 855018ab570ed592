track_sources += files('disarming.c', 'fence_lifting.c', 'trap_delivery.c', 'placement.c', 'stepping.c', 'trap.c', 'trap_report.c')
