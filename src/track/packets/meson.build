track_sources += files('allocate.c', 'mismatch.c', 'numbers.c', 'other_operators.c', 'own_malloc.c', 'page_quarantine.c',
  'quarantine.c', 'quick.c', 'release.c', 'schedule.c', 'small.c', 'thread.c')
