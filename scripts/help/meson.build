# The manual page and the bash completion. Both are about the command.
if not command_found
  subdir_done()
endif

custom_target('manual page',
  input: ['ckalloc.1.in', '../../src/base/options/options.def'], output: 'ckalloc.1', capture: true,
  command: [find_program('write_manual.py'), '@INPUT@',
            'VERSION=' + meson.project_version(),
            'SHOWN_LOW_GUARD=@0@'.format(get_option('low_guard_size')),
            'SHOWN_HIGH_GUARD=@0@'.format(get_option('high_guard_size')),
            'SHOWN_VALIDATE=' + get_option('validate').to_string('on', 'off')],
  install: true, install_dir: get_option('mandir') / 'man1')

install_data('completion.bash', rename: 'ckalloc',
  install_dir: get_option('datadir') / 'bash-completion' / 'completions')
