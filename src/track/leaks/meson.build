track_sources += files('leaks.c', 'marks.c', 'memory_map.c', 'roots.c', 'world.c')
