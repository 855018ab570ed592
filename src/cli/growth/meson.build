command_sources += files('census_client.c', 'command.c', 'family.c', 'followed.c', 'outputs.c', 'recorder.c',
  'request.c')
