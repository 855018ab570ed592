# The layers, lowest first. Each may include only those above it in this file.
subdir('base')
subdir('stack')
subdir('heap')
subdir('report')
subdir('track')
subdir('control')
subdir('preload')

library_sources = [base_sources, stack_sources, heap_sources, report_sources, track_sources, control_sources,
                   preload_sources]

# The library defines memset and its kin, so no loop of ours may turn into a call of one, fortified or not.
# The stack protector would make it need the loader on arm64. With prefetchw, another thread's line comes in one trip.
# A stub of rewritten code saves only the SSE registers for its first look, whatever -march the user gives.
library_c_args = ['-fasynchronous-unwind-tables', '-fno-stack-protector', '-U_FORTIFY_SOURCE', '-fno-plt',
                  '-fdata-sections',
                  cc.get_supported_arguments('-fno-tree-loop-distribute-patterns', '-fno-tree-slp-vectorize', '-mprfchw',
                                             '-mno-avx')]

# Binding at load keeps the loader's lazy resolver, and its large frame, out of malloc and signal handlers.
library_link_args = ['-Wl,-z,now', '-Wl,-z,nodelete', '-Wl,-Bsymbolic-functions', '-Wl,--sort-section=alignment']

base_library = static_library('base', base_sources, include_directories: includes, gnu_symbol_visibility: 'hidden')
