command_sources += files('census_client.c', 'command.c', 'family.c', 'followed.c', 'outputs.c', 'request.c',
  'sample_entries.c')
