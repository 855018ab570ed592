command_sources += files('history.c', 'page_data.c', 'stack_order.c', 'growth_text.c', 'trend.c', 'words.c')
