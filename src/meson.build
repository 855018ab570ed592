base_library = static_library('base',
  files('base/glob.c', 'base/lock.c', 'base/mapping.c', 'base/option_values.c', 'base/options.c', 'base/sandbox.c',
        'base/sys.c', 'base/text.c'),
  include_directories: includes, gnu_symbol_visibility: 'hidden')
