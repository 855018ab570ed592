track_sources += files('budget.c', 'ranking.c', 'sampler.c')
