track_sources += files('blame.c', 'classify.c', 'interior.c', 'interrupted_call.c', 'item_marks.c',
  'kernel_pointers.c', 'leak_report.c', 'leaks.c', 'marks.c', 'proc_folder.c', 'roots.c', 'world.c')
