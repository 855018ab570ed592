command_sources += files('command.c', 'gdb.c', 'unreachable.c')
