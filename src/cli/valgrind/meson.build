valgrind_sources = files('checked_process.c', 'error.c', 'flag_files.c', 'hand_over.c', 'listener.c',
  'loss_records.c', 'main.c', 'settings.c', 'sink.c', 'text_output.c', 'xml_output.c')
