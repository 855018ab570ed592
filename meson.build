project('ckalloc', 'c',
  version: '0.1.0',
  meson_version: '>= 1.0',
  default_options: ['c_std=gnu11', 'buildtype=debugoptimized', 'warning_level=2'],
)

cc = meson.get_compiler('c')
if not cc.compiles('#include <features.h>\n#if !__GLIBC_PREREQ(2, 34)\n#error\n#endif', name: 'glibc 2.34 or later')
  error('ckalloc needs glibc 2.34 or later')
endif
fs = import('fs')
bin_dir = get_option('prefix') / get_option('bindir')
lib_dir = get_option('prefix') / get_option('libdir')
data_dir = get_option('prefix') / get_option('datadir') / 'ckalloc'

# Installed parts find each other by relative paths, so a prefix can be moved.
relative = [find_program('realpath'), '--canonicalize-missing', '--no-symlinks', '--relative-to']
config = configuration_data()
config.set_quoted('CK_VERSION', meson.project_version())
foreach name, ends : {'BIN_FROM_LIB': [lib_dir, bin_dir], 'LIB_FROM_BIN': [bin_dir, lib_dir],
                      'DATA_FROM_BIN': [bin_dir, data_dir]}
  config.set_quoted('CK_' + name, run_command(relative, ends, check: true).stdout().strip())
endforeach
config.set('CK_DEFAULT_LOW_GUARD_SIZE', get_option('low_guard_size'))
config.set('CK_DEFAULT_HIGH_GUARD_SIZE', get_option('high_guard_size'))
config.set10('CK_DEFAULT_VALIDATE', get_option('validate'))
configure_file(output: 'ckalloc_config.h', configuration: config)

add_project_arguments('-D_GNU_SOURCE', '-Wshadow', '-Wcast-qual', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wvla',
  language: 'c')
includes = include_directories('.', 'src', 'include')

# The targets are declared in this file so that the binaries land directly in the build folder.
subdir('src')

export_script = meson.current_source_dir() / 'src/preload/exports.map'
ckalloc_library = shared_library('ckalloc', library_sources,
  include_directories: includes, c_args: library_c_args, gnu_symbol_visibility: 'hidden',
  link_args: [library_link_args, '-Wl,--version-script=' + export_script], link_depends: export_script,
  soversion: '0', install: true)
install_headers('include/ckalloc.h')
import('pkgconfig').generate(ckalloc_library, description: 'Heap debugger with guard zones and leak reports')
ckalloc_dep = declare_dependency(link_with: ckalloc_library, include_directories: 'include')
meson.override_dependency('ckalloc', ckalloc_dep)

subdir('src/tcl')
if tcl.found()
  shared_library('ckalloc-tcl', tcl_sources,
    include_directories: includes, dependencies: tcl_headers, c_args: library_c_args,
    gnu_symbol_visibility: 'hidden', link_with: ckalloc_library,
    link_args: [tcl_link_args, '-Wl,--version-script=' + export_script], link_depends: export_script,
    install: true, install_rpath: '$ORIGIN')
endif

subdir('src/cli')
if command_found
  cli_library = static_library('cli', command_sources, include_directories: includes, dependencies: command_dependencies)
  ckalloc_command = executable('ckalloc', 'src/cli/main.c',
    include_directories: includes, link_with: [cli_library, base_library], dependencies: command_dependencies, install: true)
  executable('ckalloc-valgrind', valgrind_sources, include_directories: includes, link_with: [cli_library, base_library],
    dependencies: jansson, install: true)
  # With this folder first in PATH, set-ups that have the word valgrind built in get ours.
  link_dir = get_option('prefix') / get_option('libexecdir') / 'ckalloc'
  install_symlink('valgrind', install_dir: link_dir,
    pointing_to: run_command(relative, link_dir, bin_dir / 'ckalloc-valgrind', check: true).stdout().strip())
endif

subdir('scripts/help')
subdir('tests/unit')
