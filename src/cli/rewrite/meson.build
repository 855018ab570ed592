rewriter_sources = files('access_tests.c', 'assembler.c', 'buffer.c', 'entry_patches.c', 'exit_tests.c',
  'frame_fills.c', 'functions.c', 'image.c', 'plt.c', 'instruction.c', 'liveness.c', 'output.c',
  'request_tests.c', 'rewrite.c', 'survey.c', 'text_reads.c', 'transfers.c', 'unset_tests.c', 'uses.c', 'effects.c')
command_sources += [rewriter_sources, files('disk_cache.c', 'command.c')]

# Debian's package has no file for pkg-config.
zydis = cc.find_library('Zydis', has_headers: 'Zydis/Zydis.h', required: wanted)
command_found = command_found and zydis.found()
command_dependencies += zydis
