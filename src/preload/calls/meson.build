preload_sources += files('allocator_calls.c', 'calls.c', 'kernel_calls.c',
  'observed.c', 'printf_calls.c', 'raw_calls.c', 'rebinding.c', 'stand_ins.c', 'vectored_calls.c')
