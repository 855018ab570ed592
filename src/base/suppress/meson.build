base_sources += files('access_match.c', 'entry_text.c', 'frame_names.c', 'leak_index.c', 'stack_match.c', 'suppression_file.c', 'typed_file.c',
  'matching.c')
