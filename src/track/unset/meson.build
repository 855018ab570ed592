track_sources += files('doubts.c', 'excuses.c', 'origins.c', 'fill_match.c', 'unset_in_calls.c',
  'unset_report.c')
