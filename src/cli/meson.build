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
  'help.c', 'main.c',
  'common/allocate.c', 'common/messages.c', 'common/quoting.c',
  'find/command.c', 'find/destination.c', 'find/input.c', 'find/runner.c', 'find/scratch.c', 'find/search.c',
  'find/trial.c', 'find/verdict.c',
  'findings/finding.c', 'findings/json_lines.c', 'findings/source_file.c',
  'launch/environment.c', 'launch/flags.c', 'launch/installation.c', 'launch/program.c',
  'memory/command.c',
  'report/command.c', 'report/folded.c', 'report/merge.c', 'report/page.c', 'report/summary.c',
  'run/command.c', 'run/gdb.c',
  'symbolize/command.c', 'symbolize/debug_info.c', 'symbolize/elf_files.c', 'symbolize/module.c',
  'symbolize/range_table.c', 'symbolize/symbol_table.c',
)

if command_found
  page_files = files(
    'report/page/page.html', 'report/page/page.css', 'report/page/common.js', 'report/page/packet.js',
    'report/page/findings.js', 'report/page/flame.js', 'report/page/timeline.js', 'report/page/main.js')
  command_sources += custom_target('report page', input: page_files, output: 'page_files.c',
    command: [find_program('report/embed.sh'), '@INPUT@'], capture: true)

  install_data('ckalloc-gdb.py', install_dir: get_option('datadir') / 'ckalloc')
  # Meson writes only into this file's own build folder, and the command looks for the script beside itself.
  custom_target('gdb script', input: 'ckalloc-gdb.py', output: 'gdb-script.stamp', build_by_default: true,
    command: ['sh', '-c', 'cp "$1" "$2" && touch "$3"',
              'sh', '@INPUT@', meson.project_build_root(), '@OUTPUT@'])
endif
