base_sources += files('descriptor.c', 'lock.c', 'mapping.c', 'process.c', 'seccomp.c', 'spare_stack.c',
  'sys.c', 'thread_status.c', 'touched_pages.c')
