control_sources = files('command.c', 'server.c')
