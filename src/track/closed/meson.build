track_sources += files('closable_memory.c', 'closed_bytes.c', 'items.c')
