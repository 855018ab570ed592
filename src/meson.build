# The layers, lowest first. Each may include only those above it in this file.
base_sources = files(
  'base/descriptor.c', 'base/dynamic.c', 'base/glob.c', 'base/lock.c', 'base/mapping.c',
  'base/option_values.c', 'base/options.c', 'base/process.c', 'base/sandbox.c', 'base/slice.c', 'base/sort.c',
  'base/spare_stack.c', 'base/stepping.c', 'base/sys.c', 'base/table.c', 'base/text.c', 'base/touched_pages.c')

stack_sources = files(
  'stack/bounds.c', 'stack/capture.c', 'stack/depot.c', 'stack/eh_frame.c', 'stack/exit_frames.c',
  'stack/frames.c', 'stack/helper.c', 'stack/module.c', 'stack/rules.c', 'stack/symbols.c', 'stack/unwind.c')

heap_sources = files(
  'heap/cache.c', 'heap/damage.c', 'heap/large.c', 'heap/packet.c', 'heap/paged.c', 'heap/pattern.c',
  'heap/pool.c', 'heap/protection.c', 'heap/slab_map.c', 'heap/span.c', 'heap/written_pages.c')

report_sources = files(
  'report/finding.c', 'report/json_report.c', 'report/listing.c', 'report/log.c', 'report/names.c',
  'report/output_file.c', 'report/suppression_file.c', 'report/suppression_match.c', 'report/text_report.c',
  'report/trace.c', 'report/wording.c')

track_sources = files(
  'track/access.c', 'track/allocate.c', 'track/call.c', 'track/census.c', 'track/classes.c', 'track/crash.c',
  'track/ending.c', 'track/fault.c', 'track/fence.c', 'track/inventory.c', 'track/last_word.c',
  'track/leaks/leaks.c', 'track/leaks/marks.c', 'track/leaks/memory_map.c', 'track/leaks/ranges.c',
  'track/leaks/roots.c', 'track/leaks/world.c', 'track/mismatch.c', 'track/numbers.c',
  'track/other_operators.c', 'track/outcome.c', 'track/page_quarantine.c', 'track/placement.c',
  'track/quarantine.c', 'track/release.c', 'track/schedule.c', 'track/tags.c', 'track/tally.c',
  'track/thread.c', 'track/trap.c', 'track/validate.c')

control_sources = files(
  'control/command.c', 'control/server.c')

preload_sources = files(
  'preload/arena.c', 'preload/calls.c', 'preload/closing.c',
  'preload/confinement.c', 'preload/exits.c', 'preload/for_tcl.c',
  'preload/fork.c', 'preload/interface.c', 'preload/kernel_calls.c', 'preload/malloc.c',
  'preload/operators.c', 'preload/printf_calls.c', 'preload/redirect.c', 'preload/route.c',
  'preload/signals.c', 'preload/start.c', 'preload/vectored_calls.c')

library_sources = [base_sources, stack_sources, heap_sources, report_sources, track_sources, control_sources,
                   preload_sources]

# The library defines memset and its kin, so no loop of ours may turn into a call of one, fortified or not.
# The stack protector would make it need the loader on arm64.
library_c_args = ['-fasynchronous-unwind-tables', '-fno-stack-protector', '-U_FORTIFY_SOURCE', '-fno-plt',
                  '-fdata-sections', cc.get_supported_arguments('-fno-tree-loop-distribute-patterns')]

# Binding at load keeps the loader's lazy resolver, and its large frame, out of malloc and signal handlers.
library_link_args = ['-Wl,-z,now', '-Wl,-z,nodelete', '-Wl,-Bsymbolic-functions', '-Wl,--sort-section=alignment']

base_library = static_library('base', base_sources, include_directories: includes, gnu_symbol_visibility: 'hidden')
