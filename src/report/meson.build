report_sources = files('delivery.c', 'finding.c', 'json_report.c', 'listing.c', 'log.c', 'names.c',
  'output_file.c', 'text_report.c', 'trace.c', 'wording.c')
subdir('suppress')
