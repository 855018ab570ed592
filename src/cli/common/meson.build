command_sources += files('allocate.c', 'messages.c', 'utf16.c')
