command_sources += files('census.c', 'command.c', 'family.c', 'followed.c', 'outputs.c', 'request.c',
  'sampler.c')
