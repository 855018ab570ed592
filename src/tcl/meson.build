# Only Tcl's headers are used: the functions come from whichever Tcl the program loads.
tcl = dependency('tcl', 'tcl8.6', 'tcl9.0', required: get_option('tcl'))
tcl_headers = tcl.partial_dependency(compile_args: true, includes: true)
tcl_sources = files('allocator.c', 'core.c', 'diversion.c', 'inspection.c', 'script_command.c',
                    'teardown.c', '../base/glibc/dynamic.c', '../base/system/entry_jumps.c')

# A library that is merely needed comes after libc, where its malloc would not count. The loader puts an
# auxiliary one ahead of the library that names it.
tcl_link_args = [library_link_args, '-Wl,--auxiliary=libckalloc.so.0']
