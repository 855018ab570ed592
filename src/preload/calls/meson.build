preload_sources += files('allocator_calls.c', 'calls.c', 'kernel_calls.c',
  'observed.c', 'printf_calls.c', 'printf_format.c', 'raw_calls.c', 'rebinding.c', 'backports.c',
  'scanf_calls.c', 'vectored_calls.c')
