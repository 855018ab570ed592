layers = base_sources + stack_sources + heap_sources + report_sources + files('../../src/track/counts/numbers.c')

# For tests/stack/test_unwinder.py, which needs no Check and so also runs in a cross build.
static_library('unit-layers', base_sources, stack_sources, include_directories: includes, build_by_default: false)

# One binary holds the library's layers and every suite. CK_RUN_SUITE=base/test_text.c runs one of them.
check = dependency('check', version: '>= 0.13', required: get_option('tests'))
if not check.found()
  subdir_done()
endif

unit_support = files('support/harness.c', 'support/input.c', 'support/packets.c', 'support/stacks.c')
thread_suites = files(
  'threads/test_threads.c',
)
other_suites = files(
  'base/test_containers.c', 'base/test_descriptors.c', 'base/test_dynamic.c', 'base/test_memory.c',
  'base/test_mutated_options.c', 'base/test_options.c', 'base/test_sandbox.c', 'base/test_slices.c',
  'base/test_text.c',
  'stack/test_capture.c', 'stack/test_depot.c', 'stack/test_eh_frame.c', 'stack/test_modules.c',
  'stack/test_symbols.c',
  'heap/test_damage.c', 'heap/test_large.c', 'heap/test_paged.c', 'heap/test_patterns.c',
  'heap/test_shortcuts.c', 'heap/test_slabs.c', 'heap/test_written_pages.c',
  'report/test_findings.c', 'report/test_listings.c', 'report/test_log.c', 'base/test_suppressions.c',
  'track/test_numbers.c',
)

# A user's build has no need of them: tests/project/test_unit.py asks ninja for what it runs.
wanted_now = get_option('tests').enabled()

plugin = shared_module('unit-plugin', 'support/plugin.c', build_by_default: wanted_now,
  link_args: ['-Wl,--hash-style=sysv', '-Wl,--build-id=0x0123456789abcdef'])

variants = {
  'plain': {'suites': thread_suites + other_suites, 'flags': []},
  'ubsan': {'suites': thread_suites + other_suites, 'flags': ['-fsanitize=undefined', '-fno-sanitize-recover=all']},
  'tsan': {'suites': thread_suites,
           'flags': ['-fsanitize=thread', '-DUNDER_TSAN', cc.get_supported_arguments('-Wno-tsan')]},
}
foreach name, variant : variants
  is_default = wanted_now and name == 'plain'
  unit_tests = executable('unit-' + name, layers, unit_support, variant['suites'],
    include_directories: includes, dependencies: [check, dependency('threads'), cc.find_library('dl')],
    c_args: variant['flags'], link_args: [variant['flags'], '-Wl,--wrap=helper_start'], link_depends: plugin,
    override_options: name == 'plain' ? [] : ['optimization=1'], build_by_default: is_default)
  if is_default
    test('unit', unit_tests, timeout: 300)
  endif
endforeach

# These suites read no stack or guard on purpose, so they can have AddressSanitizer.
if command_found and host_machine.cpu_family() == 'x86_64'
  sample = shared_module('unit-sample', 'rewrite/sample.c', c_args: '-fexceptions', build_by_default: false,
    override_options: ['optimization=2', 'b_lto=false'])
  sanitizers = ['-fsanitize=address,undefined', '-fno-sanitize-recover=all']
  executable('unit-asan', layers, rewriter_sources, '../../src/cli/common/xalloc.c',
    '../../src/cli/common/messages.c', 'support/harness.c', 'support/input.c', 'rewrite/test_damaged_files.c',
    'track/test_numbers.c',
    include_directories: includes, dependencies: [check, dependency('threads'), command_dependencies],
    c_args: sanitizers, link_args: sanitizers,
    link_depends: sample, override_options: ['optimization=1'], build_by_default: false)
endif
