command_sources += files('command.c', 'distinct_items.c', 'folded.c', 'merge.c', 'page.c', 'pprof.c',
  'project_paths.c', 'report_flags.c', 'sarif.c', 'summary.c')
subdir('growth')

# For pprof's format. libelf loads it anyway.
zlib = dependency('zlib', required: wanted)
command_dependencies += zlib
command_found = command_found and zlib.found()

page_files = files(
  'page/page.html', 'page/page.css', 'page/common.js', 'page/packet.js', 'page/findings.js', 'page/flame.js',
  'page/timeline.js', 'page/growth-chart.js', 'page/growth.js', 'page/main.js')
command_sources += custom_target('report page', input: page_files, output: 'page_files.c',
  command: [find_program('embed.sh'), '@INPUT@'], capture: true)
