command_sources += files('evidence.c', 'finding_fields.c', 'json_lines.c', 'resolve.c', 'source_file.c')
