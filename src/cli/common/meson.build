command_sources += files('allocate.c', 'messages.c')
