track_sources += files('definedness.c', 'leak_requests.c', 'pools.c', 'printing.c')
