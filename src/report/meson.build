report_sources = files('advice.c', 'command_line.c', 'delivery.c', 'finding.c', 'json_report.c', 'listing.c', 'log.c',
  'names.c', 'output_file.c', 'short_name.c', 'text_report.c', 'trace.c', 'wording.c')
subdir('listener')
subdir('suppress')
