preload_sources += files('allocator_calls.c', 'calls.c', 'rebinding.c', 'imports.c', 'kernel_calls.c',
  'observed.c', 'printf_calls.c', 'raw_calls.c', 'stand_ins.c', 'vectored_calls.c')
