control_sources = files('census.c', 'memory_command.c', 'server.c')
