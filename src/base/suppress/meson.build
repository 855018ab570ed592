base_sources += files('access_match.c', 'entry_text.c', 'finding_view.c', 'frame_names.c', 'leak_index.c',
  'matching.c', 'stack_match.c', 'suppression_file.c', 'text_file.c')
