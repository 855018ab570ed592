command_sources += files('environment.c', 'equivalents.c', 'flags.c', 'installation.c', 'pools.c', 'program.c')
