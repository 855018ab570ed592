command_sources += files('command.c', 'debug_info.c', 'elf_module.c', 'module.c', 'range_table.c')
command_dependencies += dependency('dl')
