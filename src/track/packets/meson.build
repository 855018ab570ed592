track_sources += files('allocate.c', 'mismatch.c', 'other_operators.c', 'own_malloc.c', 'page_quarantine.c',
  'placement.c', 'quarantine.c', 'release.c', 'schedule.c', 'size_class_usage.c', 'thread.c')
