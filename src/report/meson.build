report_sources = files('advice.c', 'command_line.c', 'delivery.c', 'finding.c', 'json_report.c', 'known_faults.c',
  'listener.c', 'listing.c', 'log.c', 'names.c', 'output_file.c', 'parted_stderr.c', 'short_name.c', 'standard_error.c',
  'text_report.c', 'trace.c', 'wording.c')
