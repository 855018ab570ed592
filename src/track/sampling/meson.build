track_sources += files('budget.c', 'ranking.c', 'sampler.c', 'trap_delivery.c')
