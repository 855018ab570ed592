suppress_sources = files('known_findings.c', 'piped_files.c')
command_sources += suppress_sources
