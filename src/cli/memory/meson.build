command_sources += files('command.c', 'connection.c', 'process_facts.c')
