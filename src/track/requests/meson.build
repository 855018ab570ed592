track_sources += files('client_requests.c', 'closable_memory.c', 'closed_bytes.c', 'definedness.c',
  'items.c', 'leak_requests.c', 'muting.c', 'pools.c', 'printing.c')
