track_sources += files('counters.c', 'live_list.c', 'size_class_usage.c', 'stack_groups.c', 'tags.c')
