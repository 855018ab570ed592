heap_sources = files('bytes.c', 'cache.c', 'damage.c', 'inherited_pages.c', 'large.c', 'locked_slabs.c',
  'packet.c', 'paged.c', 'pattern.c', 'pool.c',
  'protection.c', 'shortcut.c', 'slab_map.c', 'span.c', 'written_pages.c')
