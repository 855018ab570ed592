command_sources += files('command.c', 'debug_info.c', 'elf_module.c', 'module_lookup.c',
  'module_search.c', 'range_table.c', 'report_filter.c', 'variables.c')

# libiberty demangles C++ and Rust. It is static, so no start pays for loading it.
libiberty = cc.find_library('iberty', required: wanted)
command_found = command_found and libiberty.found()
command_dependencies += [libiberty, dependency('dl')]
