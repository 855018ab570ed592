base_sources = files(
  'base/descriptor.c', 'base/dynamic.c', 'base/glob.c', 'base/lock.c', 'base/mapping.c', 'base/option_values.c',
  'base/options.c', 'base/process.c', 'base/sandbox.c', 'base/slice.c', 'base/sys.c', 'base/text.c')

base_library = static_library('base', base_sources, include_directories: includes, gnu_symbol_visibility: 'hidden')
