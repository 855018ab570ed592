base_sources += files('entry_text.c', 'frame_names.c', 'stack_match.c', 'suppression_file.c', 'typed_file.c',
  'verdict.c')
