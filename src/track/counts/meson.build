track_sources += files('counters.c', 'live_list.c', 'live_walk.c', 'numbers.c', 'stack_groups.c', 'tags.c')
