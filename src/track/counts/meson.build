track_sources += files('counters.c', 'live_list.c', 'live_walk.c', 'size_class_usage.c', 'stack_groups.c',
  'tags.c')
