command_sources += files('environment.c', 'flags.c', 'installation.c', 'pools.c', 'program.c')
