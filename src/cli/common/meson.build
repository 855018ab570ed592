command_sources += files('xalloc.c', 'messages.c')
