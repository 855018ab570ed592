stack_sources = files('bounds.c', 'capture.c', 'closed_pages.c', 'collect.c', 'copies.c', 'depot.c', 'eh_frame.c',
  'exit_frames.c', 'expression.c', 'frames.c', 'helper.c', 'module.c', 'rules.c', 'successors.c', 'symbols.c', 'unwind.c')
