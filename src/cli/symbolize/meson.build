command_sources += files('command.c', 'debug_info.c', 'elf_files.c', 'module.c', 'range_table.c',
  'symbol_table.c')
