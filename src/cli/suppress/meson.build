suppress_sources = files('known_findings.c')
command_sources += suppress_sources
