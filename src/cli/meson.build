wanted = get_option('command')

jansson = dependency('jansson', version: '>= 2.11', required: wanted)
command_dependencies = [
  dependency('libdw', version: '>= 0.171', required: wanted),
  dependency('libelf', required: wanted),
  jansson,
]
command_found = true
foreach needed : command_dependencies
  command_found = command_found and needed.found()
endforeach

command_sources = files('help.c')
subdir('common')
subdir('find')
subdir('findings')
subdir('growth')
subdir('launch')
subdir('memory')
subdir('report')
subdir('rewrite')
subdir('run')
subdir('suppress')
subdir('symbolize')
subdir('valgrind')

if command_found
  install_data('ckalloc-gdb.py', install_dir: get_option('datadir') / 'ckalloc')
  # Meson writes only into this file's own build folder, and the command looks for the script beside itself.
  custom_target('gdb script', input: 'ckalloc-gdb.py', output: 'gdb-script.stamp', build_by_default: true,
    command: ['sh', '-c', 'cp "$1" "$2" && touch "$3"',
              'sh', '@INPUT@', meson.project_build_root(), '@OUTPUT@'])
endif
