track_sources += files('access.c', 'client_requests.c', 'installation.c', 'interruptions.c',
  'rewriter_client.c', 'rewriting.c', 'stray_accesses.c', 'stray_steps.c', 'stub_entry.c', 'unset_stubs.c')
