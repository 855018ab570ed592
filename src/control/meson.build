control_sources = files('census.c', 'command.c', 'server.c')
