command_sources += files('environment.c', 'flags.c', 'installation.c', 'program.c')
