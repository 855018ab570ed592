base_sources += files('ranges.c', 'sort.c', 'table.c')
