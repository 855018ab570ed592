wanted = get_option('command')

# libsupc++ is static and gives the demangler alone, which spares every start the loading of libstdc++.
demangler = cc.find_library('supc++', required: false)
if not demangler.found()
  demangler = cc.find_library('stdc++', required: wanted)
endif
command_dependencies = [
  dependency('libdw', version: '>= 0.171', required: wanted),
  dependency('libelf', required: wanted),
  dependency('jansson', version: '>= 2.11', required: wanted),
  demangler,
]
command_found = true
foreach needed : command_dependencies
  command_found = command_found and needed.found()
endforeach

command_sources = files(
  'main.c',
  'common/allocate.c', 'common/messages.c',
  'symbolize/command.c', 'symbolize/debug_info.c', 'symbolize/elf_files.c', 'symbolize/module.c',
  'symbolize/range_table.c', 'symbolize/symbol_table.c',
)
