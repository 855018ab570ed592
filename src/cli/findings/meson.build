command_sources += files('evidence.c', 'finding.c', 'json_lines.c', 'resolve.c', 'source_file.c')
