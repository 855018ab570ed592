base_sources += files('frame_entry.c')
