command_sources += files('command.c', 'folded.c', 'merge.c', 'page.c', 'summary.c')

page_files = files(
  'page/page.html', 'page/page.css', 'page/common.js', 'page/packet.js',
  'page/findings.js', 'page/flame.js', 'page/timeline.js', 'page/main.js')
command_sources += custom_target('report page', input: page_files, output: 'page_files.c',
  command: [find_program('embed.sh'), '@INPUT@'], capture: true)
