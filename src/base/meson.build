base_sources = []
subdir('containers')
subdir('dwarf')
subdir('glibc')
subdir('options')
subdir('protocols')
subdir('suppress')
subdir('system')
subdir('text')
