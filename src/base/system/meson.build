base_sources += files('addresses.c', 'coarse_clock.c', 'descriptor.c', 'entry_jumps.c', 'file_passing.c',
  'huge_pages.c', 'interrupted_instruction.c', 'lock.c', 'mapping.c', 'process.c', 'seccomp.c', 'spare_stack.c',
  'sys.c', 'thread_status.c', 'touched_pages.c')
