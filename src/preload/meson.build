preload_sources = files('arena.c', 'closing.c', 'confinement.c', 'exits.c', 'for_tcl.c', 'fork.c',
  'interface.c', 'malloc.c', 'operators.c', 'redirect.c', 'route.c', 'sanitizer_hooks.c', '../track/leak_hooks/leak_hooks.c', 'signals.c', 'start.c')
subdir('calls')
