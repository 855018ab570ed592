track_sources += files('doubts.c', 'excuses.c', 'origins.c', 'sightings.c', 'unset_in_calls.c',
  'unset_report.c')
