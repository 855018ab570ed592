command_sources += files('history.c', 'page_data.c', 'ranking.c', 'text.c', 'trend.c', 'words.c')
