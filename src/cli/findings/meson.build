command_sources += files('finding.c', 'json_lines.c', 'resolve.c', 'source_file.c')
