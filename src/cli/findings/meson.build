command_sources += files('finding.c', 'json_lines.c', 'source_file.c')
