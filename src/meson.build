# The layers, lowest first. Each may include only those above it in this file.
base_sources = files(
  'base/descriptor.c', 'base/dynamic.c', 'base/glob.c', 'base/lock.c', 'base/mapping.c', 'base/option_values.c',
  'base/options.c', 'base/process.c', 'base/sandbox.c', 'base/slice.c', 'base/sort.c', 'base/sys.c',
  'base/table.c', 'base/text.c', 'base/touched_pages.c')

stack_sources = files(
  'stack/bounds.c', 'stack/capture.c', 'stack/depot.c', 'stack/eh_frame.c', 'stack/exit_frames.c',
  'stack/frames.c', 'stack/helper.c', 'stack/module.c', 'stack/rules.c', 'stack/symbols.c', 'stack/unwind.c')

heap_sources = files(
  'heap/cache.c', 'heap/damage.c', 'heap/large.c', 'heap/packet.c', 'heap/paged.c', 'heap/pattern.c',
  'heap/pool.c', 'heap/protection.c', 'heap/slab_map.c', 'heap/span.c', 'heap/written_pages.c')

report_sources = files(
  'report/finding.c', 'report/json_report.c', 'report/listing.c', 'report/log.c', 'report/names.c',
  'report/output_file.c', 'report/suppression_file.c', 'report/suppression_match.c', 'report/text_report.c',
  'report/wording.c')

base_library = static_library('base', base_sources, include_directories: includes, gnu_symbol_visibility: 'hidden')
