valgrind_sources = files('checked_process.c', 'command.c', 'error.c', 'flag_files.c', 'hand_over.c', 'listener.c',
  'loss_records.c', 'memcheck_text.c', 'memcheck_xml.c', 'settings.c', 'sink.c')
