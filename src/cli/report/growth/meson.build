command_sources += files('history.c', 'page_data.c', 'stack_order.c', 'text.c', 'trend.c', 'words.c')
