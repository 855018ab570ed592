base_sources = []
subdir('containers')
subdir('glibc')
subdir('options')
subdir('protocols')
subdir('system')
subdir('text')
