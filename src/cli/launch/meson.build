command_sources += files('environment.c', 'equivalents.c', 'flags.c', 'installed_parts.c', 'pool_switches.c', 'program.c')
