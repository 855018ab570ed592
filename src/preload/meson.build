preload_sources = files('arena.c', 'closing.c', 'confinement.c', 'exits.c', 'for_tcl.c', 'fork.c',
  'interface.c', 'malloc.c', 'operators.c', 'redirect.c', 'route.c', 'signals.c', 'start.c')
subdir('calls')
